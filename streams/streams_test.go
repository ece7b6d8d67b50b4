package streams_test

import (
	"errors"
	"iter"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

var event = dcb.Event{Type: "E"}

func conflict(t *testing.T, err error, want streams.ConflictError) {
	t.Helper()
	pgtest.Fails(t, err, dcb.ErrConflict, want.StreamID)
	got, _ := errors.AsType[*streams.ConflictError](err)
	pgtest.Equal(t, got, &want)
}

func TestExpectedVersionsInBothConventions(t *testing.T) {
	for first, setUp := range []string{``, `UPDATE dcb.store SET first_version = 1`} {
		db, log := logtest.New(t)
		db.Exec(setUp)
		store, empty := streams.New(log), int64(first-1)

		version, err := store.CurrentVersion(t.Context(), "a")
		pgtest.Must(t, err)
		pgtest.Equal(t, version, empty)
		for _, expected := range []int64{streams.StreamExists, empty + 1} {
			_, err = store.AppendToStream(t.Context(), "a", expected, event)
			conflict(t, err, streams.ConflictError{StreamID: "a", Expected: expected, Actual: empty})
		}
		for id, expected := range map[string]int64{"a": empty, "b": streams.NoStream, "c": streams.Any} {
			result, err := store.AppendToStream(t.Context(), id, expected, event, event)
			pgtest.Must(t, err)
			pgtest.Equal(t, result.Version, empty+2)
		}
		for _, expected := range []int64{streams.NoStream, empty, empty + 1, empty + 3} {
			_, err = store.AppendToStream(t.Context(), "a", expected, event)
			conflict(t, err, streams.ConflictError{StreamID: "a", Expected: expected, Actual: empty + 2})
		}
		for i, expected := range []int64{empty + 2, streams.StreamExists, streams.Any} {
			result, err := store.AppendToStream(t.Context(), "a", expected, event)
			pgtest.Must(t, err)
			pgtest.Equal(t, result, streams.Result{Version: empty + 3 + int64(i), Position: dcb.Position(7 + i)})
		}
	}
}

func TestMixingIsSafeBothWays(t *testing.T) {
	_, log := logtest.New(t)
	store := streams.New(log)
	read, err := store.AppendToStream(t.Context(), "a", streams.NoStream, event)
	pgtest.Must(t, err)

	byDCB := logtest.Append(t, log, logtest.Events("ByDCB", streams.Tag("a")))
	_, err = store.AppendToStream(t.Context(), "a", read.Version, event)
	conflict(t, err, streams.ConflictError{StreamID: "a", Expected: 0, Actual: 1})

	_, err = store.AppendToStream(t.Context(), "a", 1, event)
	pgtest.Must(t, err)
	_, err = log.Append(t.Context(), logtest.Events("Stale"),
		dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{streams.Tag("a")}}}, After: byDCB})
	pgtest.Fails(t, err, dcb.ErrConflict)
}

func TestSeveralStreamsAtOnce(t *testing.T) {
	_, log := logtest.New(t)
	store := streams.New(log)
	writes := []streams.Write{
		{StreamID: "from", Expected: streams.NoStream, Events: logtest.Numbered(2)},
		{StreamID: "to", Expected: 4, Events: logtest.Numbered(1)},
	}
	_, err := store.AppendToStreams(t.Context(), writes)
	conflict(t, err, streams.ConflictError{StreamID: "to", Expected: 4, Actual: -1})
	pgtest.Equal(t, len(logtest.All(t, log)), 0)

	writes[1].Expected = streams.NoStream
	results, err := store.AppendToStreams(t.Context(), writes)
	pgtest.Must(t, err)
	pgtest.Equal(t, results, []streams.Result{{Version: 1, Position: 2}, {Version: 0, Position: 3}})

	_, err = store.AppendToStreams(t.Context(), []streams.Write{{StreamID: "to", Events: logtest.Numbered(1)}},
		dcb.Condition{FailIfMatch: dcb.All()})
	pgtest.Fails(t, err, dcb.ErrConflict, "condition")
}

func TestBadArguments(t *testing.T) {
	_, log := logtest.New(t)
	store := streams.New(log)
	one := logtest.Numbered(1)
	for cause, writes := range map[string][]streams.Write{
		"the append has no events": nil,
		`"a" has no events`:        {{StreamID: "a"}},
		"stream id is empty":       {{Events: one}},
		"limit of 1017":            {{StreamID: strings.Repeat("x", 1018), Events: one}},
		"-3 is no version":         {{StreamID: "a", Expected: -3, Events: one}},
		"named twice":              {{StreamID: "a", Events: one}, {StreamID: "a", Events: one}},
	} {
		_, err := store.AppendToStreams(t.Context(), writes)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
	_, err := store.ReadStream(t.Context(), "", 0)
	pgtest.Fails(t, err, dcb.ErrInvalid, "stream id is empty")
	_, err = store.ReadAll(t.Context(), 0, 0)
	pgtest.Fails(t, err, dcb.ErrInvalid, "limit")
}

func TestLongStreamBothWays(t *testing.T) {
	_, log := logtest.New(t)
	store := streams.New(log)
	_, err := store.AppendToStream(t.Context(), "long", streams.NoStream, logtest.Numbered(3000)...)
	pgtest.Must(t, err)
	expect := func(events iter.Seq2[streams.Recorded, error], first, step int64, n int) {
		t.Helper()
		got := pgtest.Collect(t, events)
		pgtest.Equal(t, len(got), n)
		for i, e := range got {
			pgtest.Equal(t, e.Version, first+int64(i)*step)
		}
	}
	expect(store.Forwards(t.Context(), "long", 5), 5, 1, 2995)
	expect(store.Forwards(t.Context(), "long", 3000), 0, 0, 0)
	expect(store.Backwards(t.Context(), "long", streams.End), 2999, -1, 3000)
	expect(store.Backwards(t.Context(), "long", 700), 700, -1, 701)
	expect(store.Backwards(t.Context(), "long", streams.End, dcb.Limit(1)), 2999, -1, 1)
}

func TestReadAllSkipsLongRunsOutsideStreams(t *testing.T) {
	_, log := logtest.New(t)
	store := streams.New(log)
	logtest.Append(t, log, logtest.Numbered(1000))
	_, err := store.AppendToStream(t.Context(), "z", streams.NoStream, logtest.Numbered(3, streams.Tag("a"))...)
	pgtest.Must(t, err)

	got, err := store.ReadAll(t.Context(), 0, 2)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(got), 2)
	pgtest.Equal(t, got[1].StreamID, "z")
	pgtest.Equal(t, got[1].Position, 1002)
}
