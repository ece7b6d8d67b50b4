package dcb_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

type traceKey struct{}

func ExampleWithMetadata() {
	pool, _, drop := logtest.Scratch()
	defer drop()
	ctx := context.WithValue(context.Background(), traceKey{}, "4bf92f")

	store, err := dcb.Open(ctx, pool, dcb.WithMetadata(func(ctx context.Context) map[string]string {
		if id, ok := ctx.Value(traceKey{}).(string); ok {
			return map[string]string{"trace_id": id}
		}
		return nil
	}))
	pgtest.Check(err)
	_, err = store.Append(ctx, []dcb.Event{{Type: "Placed"}, {Type: "Paid", Metadata: []byte(`{"by":"ada"}`)}})
	pgtest.Check(err)

	for e, err := range store.Read(ctx, dcb.All()) {
		pgtest.Check(err)
		fmt.Println(e.Type, string(e.Metadata))
	}
	// Output:
	// Placed {"trace_id":"4bf92f"}
	// Paid {"by":"ada","trace_id":"4bf92f"}
}

var tracing = dcb.WithMetadata(func(ctx context.Context) map[string]string {
	if id, ok := ctx.Value(traceKey{}).(string); ok {
		return map[string]string{"t": id}
	}
	return nil
})

func traced(t *testing.T, id string) context.Context {
	t.Helper()
	return context.WithValue(t.Context(), traceKey{}, id)
}

type decided struct{}

func (decided) EventType() string   { return "decide" }
func (decided) EventTags() []string { return nil }

func TestMetadataReachesEveryAppendFromItsOwnContext(t *testing.T) {
	db, log := logtest.New(t, tracing)
	// These commit in groups, under the context of one of them.
	for _, err := range logtest.Race(16, func(i int) error {
		_, err := log.Append(traced(t, strconv.Itoa(i)), logtest.Events(strconv.Itoa(i)))
		return err
	}) {
		pgtest.Must(t, err)
	}
	_, err := streams.New(log).AppendToStream(traced(t, "streams"), "s", streams.Any, dcb.Event{Type: "streams"})
	pgtest.Must(t, err)
	_, err = decide.Run(traced(t, "decide"), log,
		decide.New(func(*decide.State) ([]decide.Event, error) { return []decide.Event{decided{}}, nil }))
	pgtest.Must(t, err)
	pgtest.Must(t, pgx.BeginFunc(t.Context(), db.Pool, func(tx pgx.Tx) error {
		_, err := log.WithTx(tx).Append(traced(t, "tx"), logtest.Events("tx"))
		return err
	}))
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.log WHERE metadata->>'t' = type`), 19)
}

func TestMetadataKeepsTheEventsOwn(t *testing.T) {
	_, log := logtest.New(t, tracing)
	for own, want := range map[string]string{
		``: `{"t":"a\"b"}`, ` null `: `{"t":"a\"b"}`, `{ }`: `{ "t":"a\"b"}`, `{"\u0074": null}`: `{"\u0074": null}`,
		`{"z": 1.0, "n": {"t": 1e999}} `: `{"z": 1.0, "n": {"t": 1e999},"t":"a\"b"} `,
	} {
		buffer := append(make([]byte, 0, 100), own...)
		events := []dcb.Event{{Type: "E", Metadata: buffer}}
		position, err := log.Append(traced(t, `a"b`), events)
		pgtest.Must(t, err)
		pgtest.Equal(t, string(logtest.All(t, log)[position-1].Metadata), want)
		pgtest.Equal(t, string(events[0].Metadata), own)
	}
	// With nothing to add, any bytes pass.
	position := logtest.Append(t, log, []dcb.Event{{Type: "E", Metadata: []byte{0xff}}, {Type: "E"}})
	last := logtest.All(t, log)[position-2:]
	pgtest.Equal(t, [][]byte{last[0].Metadata, last[1].Metadata}, [][]byte{{0xff}, nil})
}

func TestMetadataIsRefusedWhereItCannotGo(t *testing.T) {
	_, log := logtest.New(t, tracing)
	for _, own := range []string{`[]`, `"text"`, `{"a":`, "\xff", `{} {}`} {
		_, err := log.Append(traced(t, "a"), []dcb.Event{{Type: "E"}, {Type: "E", Metadata: []byte(own)}})
		pgtest.Fails(t, err, dcb.ErrInvalid, "event 1", "no JSON object")
	}
	for id, cause := range map[string]string{
		"\xff": "invalid UTF-8", "\x00": "NUL", strings.Repeat("x", limits.PayloadBytes-1): "its metadata has",
	} {
		_, err := log.Append(traced(t, id), logtest.Events("E"))
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
	_, err := log.Append(traced(t, strings.Repeat("x", 1<<20)), logtest.Numbered(100_000))
	pgtest.Fails(t, err, dcb.ErrInvalid, "up to event 255")
	pgtest.Equal(t, len(logtest.All(t, log)), 0)
}

func TestRepeatByIDKeepsTheFirstMetadata(t *testing.T) {
	_, log := logtest.New(t, tracing)
	events := []dcb.Event{{ID: uuid.New(), Type: "E"}}
	for _, id := range []string{"first", "second"} {
		position, err := log.Append(traced(t, id), events)
		pgtest.Must(t, err)
		pgtest.Equal(t, position, 1)
	}
	pgtest.Equal(t, string(logtest.All(t, log)[0].Metadata), `{"t":"first"}`)
}
