package integration_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/google/uuid"
	"pgregory.net/rapid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

var (
	anyType   = rapid.SampledFrom([]string{"A", "B", "C"})
	anyTag    = rapid.SampledFrom([]string{"x", "y", `z "\,`, "stream:s", "stream:t", "stream:u"})
	anyStream = rapid.SampledFrom([]string{"s", "t", "u"})
	anyEvents = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) dcb.Event {
		return dcb.Event{
			ID:   uuid.New(),
			Type: anyType.Draw(t, "type"),
			Tags: rapid.SliceOfN(anyTag, 0, 4).Draw(t, "tags"),
			Data: rapid.OneOf(rapid.Just[[]byte](nil), rapid.SliceOfN(rapid.Byte(), 0, 4)).Draw(t, "data"),
		}
	}), 1, 4)
	anyQuery = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) dcb.Item {
		return dcb.Item{Types: rapid.SliceOfN(anyType, 0, 2).Draw(t, "types"),
			Tags: rapid.SliceOfN(anyTag, 0, 3).Draw(t, "tags")}
	}), 1, 3)

	ignoreTimes = cmpopts.IgnoreFields(dcb.Recorded{}, "RecordedAt", "Event.OccurredAt")
)

// machine applies each step to a real log and to the model.
type machine struct {
	ctx     context.Context //nolint:containedctx // rapid's steps take no context.
	log     *dcb.Store
	streams *streams.Store
	model   model
	// Earlier appends, by their last position.
	appends map[dcb.Position][]dcb.Event
}

func TestBothAPIsAgreeWithTheModel(t *testing.T) {
	db, log := logtest.New(t)
	rapid.Check(t, func(rt *rapid.T) {
		first := rapid.Int64Range(0, 1).Draw(rt, "first version")
		db.Exec(fmt.Sprintf(`SET LOCAL tributary.discard = on; UPDATE dcb.store SET writable = false;
			DELETE FROM dcb.events; DELETE FROM dcb.tags;
			UPDATE dcb.store SET writable = true, first_version = %d`, first))
		m := &machine{t.Context(), log, streams.New(log), model{firstVersion: first}, map[dcb.Position][]dcb.Event{}}
		rt.Repeat(map[string]func(*rapid.T){
			"append": m.append, "append to streams": m.appendToStreams, "repeat": m.repeat,
			"read": m.read, "read a stream": m.readStream, "read all": m.readAll,
		})
		same(rt, pgtest.Collect(rt, log.Read(t.Context(), dcb.All())), m.model.events)
	})
}

func same[E dcb.Recorded | streams.Recorded](t *rapid.T, got, want []E) {
	t.Helper()
	if len(got)+len(want) > 0 {
		pgtest.Equal(t, got, want, ignoreTimes)
	}
}

func (m *machine) position(t *rapid.T, label string) dcb.Position {
	// Counted from the head, because rapid favours small numbers and late positions pass more conditions.
	// The one beyond it comes last.
	head := m.model.head()
	if back := dcb.Position(rapid.Int64Range(0, int64(head)+1).Draw(t, label)); back <= head {
		return head - back
	}
	return head + 1
}

func (m *machine) conditions(t *rapid.T) (conditions []dcb.Condition) {
	for range rapid.IntRange(0, 2).Draw(t, "conditions") {
		conditions = append(conditions,
			dcb.Condition{FailIfMatch: anyQuery.Draw(t, "query"), After: m.position(t, "after")})
	}
	return conditions
}

func (m *machine) accept(events []dcb.Event) {
	for _, e := range events {
		m.model.append(e)
	}
	m.appends[m.model.head()] = events
}

func (m *machine) append(t *rapid.T) {
	events, conditions := anyEvents.Draw(t, "events"), m.conditions(t)
	position, err := m.log.Append(m.ctx, events, conditions...)
	if !m.model.allows(conditions) {
		pgtest.Fails(t, err, dcb.ErrConflict)
		return
	}
	pgtest.Must(t, err)
	m.accept(events)
	pgtest.Equal(t, position, m.model.head())
}

func (m *machine) appendToStreams(t *rapid.T) {
	var (
		writes []streams.Write
		events []dcb.Event
		stale  *streams.ConflictError
	)
	for _, id := range rapid.SliceOfNDistinct(anyStream, 1, 2, rapid.ID).Draw(t, "streams") {
		actual := m.model.version(id)
		expected := rapid.SampledFrom([]int64{actual, streams.Any, actual - 1, actual + 1, streams.NoStream,
			streams.StreamExists}).Draw(t, "expected")
		w := streams.Write{StreamID: id, Expected: expected, Events: anyEvents.Draw(t, "events")}
		writes = append(writes, w)
		for _, e := range w.Events {
			e.Tags = slices.Concat([]string{"stream:" + id}, e.Tags)
			events = append(events, e)
		}
		if stale == nil && !m.model.isAt(id, expected) {
			stale = &streams.ConflictError{StreamID: id, Expected: expected, Actual: actual}
		}
	}
	conditions := m.conditions(t)
	results, err := m.streams.AppendToStreams(m.ctx, writes, conditions...)
	if stale != nil || !m.model.allows(conditions) {
		pgtest.Fails(t, err, dcb.ErrConflict)
		got, _ := errors.AsType[*streams.ConflictError](err)
		pgtest.Equal(t, got, stale)
		return
	}
	pgtest.Must(t, err)
	m.accept(events)
	for i, w := range writes {
		stream := m.model.stream(w.StreamID)
		last := stream[len(stream)-1]
		pgtest.Equal(t, results[i], streams.Result{Version: last.Version, Position: last.Position})
	}
}

func (m *machine) repeat(t *rapid.T) {
	last := m.position(t, "last")
	events := m.appends[last]
	if events == nil {
		t.Skip("no append ends there")
	}
	position, err := m.log.Append(m.ctx, events, m.conditions(t)...)
	pgtest.Must(t, err)
	pgtest.Equal(t, position, last)
	_, err = m.log.Append(m.ctx, slices.Concat(events, anyEvents.Draw(t, "more")))
	pgtest.Fails(t, err, dcb.ErrDuplicateID)
}

func (m *machine) read(t *rapid.T) {
	query, after := anyQuery.Draw(t, "query"), dcb.Position(rapid.Int64Range(0, int64(m.model.head())).Draw(t, "after"))
	before, limit := m.position(t, "before"), rapid.IntRange(1, 100).Draw(t, "limit")
	options := []dcb.ReadOption{dcb.After(after), dcb.Before(before), dcb.Limit(limit)}
	want := slices.DeleteFunc(m.model.read(query, after), func(e dcb.Recorded) bool { return e.Position >= before })
	if rapid.Bool().Draw(t, "backwards") {
		options = append(options, dcb.Backwards())
		slices.Reverse(want)
	}
	same(t, pgtest.Collect(t, m.log.Read(m.ctx, query, options...)), want[:min(limit, len(want))])
}

func (m *machine) readStream(t *rapid.T) {
	id := anyStream.Draw(t, "stream")
	from := rapid.Int64Range(-1, m.model.version(id)+1).Draw(t, "from")
	version, err := m.streams.CurrentVersion(m.ctx, id)
	pgtest.Must(t, err)
	pgtest.Equal(t, version, m.model.version(id))

	got, err := m.streams.ReadStream(m.ctx, id, from)
	pgtest.Must(t, err)
	same(t, got, slices.DeleteFunc(m.model.stream(id), func(e streams.Recorded) bool { return e.Version < from }))

	want := slices.DeleteFunc(m.model.stream(id), func(e streams.Recorded) bool { return e.Version > from })
	slices.Reverse(want)
	same(t, pgtest.Collect(t, m.streams.Backwards(m.ctx, id, from)), want)
}

func (m *machine) readAll(t *rapid.T) {
	after, limit := m.position(t, "after"), rapid.IntRange(1, 20).Draw(t, "limit")
	var want []streams.Recorded
	for _, e := range m.model.read(dcb.All(), after) {
		if len(e.Versions) > 0 && len(want) < limit {
			want = append(want, streams.Recorded{Recorded: e,
				StreamID: strings.TrimPrefix(e.Versions[0].Tag, "stream:"), Version: e.Versions[0].Version})
		}
	}
	got, err := m.streams.ReadAll(m.ctx, after, limit)
	pgtest.Must(t, err)
	same(t, got, want)
}
