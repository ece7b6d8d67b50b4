package dcb_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func tagged(tags ...string) dcb.Query { return dcb.Query{{Tags: tags}} }

func withIDs(events []dcb.Event) []dcb.Event {
	for i := range events {
		events[i].ID = uuid.New()
	}
	return events
}

func TestEventsComeBackAsTheyWentInEveryQueryMode(t *testing.T) {
	db := pgtest.New(t)
	awkward := []string{"NULL", `a"b`, `a\b`, "a,b", " a ", "{x}", "'; DROP TABLE tags; --", "振込", "$1", "a\nb"}
	slices.Sort(awkward)
	when := time.Date(1969, 7, 20, 20, 17, 40, 123456000, time.FixedZone("", -5*3600))

	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			pool := db.NewPool("default_query_exec_mode", mode, "pool_max_conns", "1", "timezone", "Asia/Kathmandu")
			pgtest.Must(t, migrations.Up(t.Context(), pool, migrations.WithSchema(mode)))
			log := logtest.Open(t, pool, dcb.WithSchema(mode))
			events := withIDs([]dcb.Event{
				{Type: `T"{,}\`, Tags: awkward, Data: []byte{0, 0xff, '\\', '"'},
					Metadata: []byte(`{"a": 1,  "a":"\u0000"}`), OccurredAt: when},
				{Type: "Empty", Data: []byte{}, Metadata: []byte{}, OccurredAt: when},
				{Type: "Nil", Tags: []string{"stream:s"}, OccurredAt: when},
			})
			tips, err := log.AppendVersioned(t.Context(), events, []dcb.TagVersion{{Tag: "stream:s", Version: -1}})
			pgtest.Must(t, err)
			pgtest.Equal(t, tips, []dcb.Tip{{Version: 0, Position: 3}})
			for i, got := range logtest.All(t, log) {
				pgtest.Equal(t, got.Event, events[i])
				pgtest.Equal(t, got.OccurredAt.Location() == time.UTC, true)
			}

			query := dcb.Query{{Types: []string{events[0].Type}, Tags: awkward}}
			pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), query))), 1)
			_, err = log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: query})
			pgtest.Fails(t, err, dcb.ErrConflict, "position 1")
			pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 4)
		})
	}
}

func TestBlanksAreFilledWithoutTouchingTheCallersEvents(t *testing.T) {
	_, log := logtest.New(t)
	events := logtest.Events("E", "b", "stream:s", "a", "b")
	logtest.Append(t, log, events)
	pgtest.Equal(t, events, logtest.Events("E", "b", "stream:s", "a", "b"))

	got := logtest.All(t, log)[0]
	pgtest.Equal(t, got.Tags, []string{"a", "b", "stream:s"})
	pgtest.Equal(t, got.Versions, []dcb.TagVersion{{Tag: "stream:s", Version: 0}})
	pgtest.Equal(t, got.ID.Version(), 7)
	pgtest.Equal(t, got.OccurredAt, got.RecordedAt)
	pgtest.Equal(t, time.Since(got.RecordedAt).Abs() < time.Hour, true)
}

func TestRepeatsReturnTheFirstResult(t *testing.T) {
	_, log := logtest.New(t)
	first, second := withIDs(logtest.Numbered(3, "stream:s")), withIDs(logtest.Numbered(1, "stream:s"))
	once := dcb.Condition{FailIfMatch: tagged("stream:s")}
	for range 2 {
		position, err := log.Append(t.Context(), first, once)
		pgtest.Must(t, err)
		pgtest.Equal(t, position, 3)
		pgtest.Equal(t, logtest.Append(t, log, second), 4)
	}
	tips, err := log.AppendVersioned(t.Context(), first, []dcb.TagVersion{{Tag: "stream:s", Version: -1}})
	pgtest.Must(t, err)
	pgtest.Equal(t, tips, []dcb.Tip{{Version: 2, Position: 3}})

	for name, events := range map[string][]dcb.Event{
		"the head of an append": first[:2],
		"its tail":              first[1:],
		"with a new event":      slices.Concat(first, logtest.Events("New")),
		"two appends as one":    slices.Concat(first, second),
		"a shifted window":      slices.Concat(first[1:], second),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := log.Append(t.Context(), events)
			pgtest.Fails(t, err, dcb.ErrDuplicateID)
		})
	}
	second[0].Tags = []string{"stream:other"}
	_, err = log.AppendVersioned(t.Context(), second, []dcb.TagVersion{{Tag: "stream:other", Version: -1}})
	pgtest.Fails(t, err, dcb.ErrDuplicateID)
	pgtest.Equal(t, len(logtest.All(t, log)), 4)
}

func TestEventsNeverChange(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Events("E", "t"))
	preludes := []string{"", "SET LOCAL session_replication_role = replica;", "SET LOCAL tributary.discard = on;"}
	for _, prelude := range preludes {
		for _, change := range []string{
			`UPDATE dcb.events SET type = 'X'`, `DELETE FROM dcb.events`, `TRUNCATE dcb.events`,
			`UPDATE dcb.tags SET tag = 'x'`, `DELETE FROM dcb.tags`, `TRUNCATE dcb.tags`, `DELETE FROM dcb.store`,
		} {
			_, err := db.Pool.Exec(t.Context(), prelude+change)
			pgtest.Fails(t, err, nil, "events never change")
		}
	}
}

func TestAppendsAreSerializableAndDurableWhateverTheDefaults(t *testing.T) {
	db, _ := logtest.New(t)
	db.Exec(`
		CREATE TABLE public.seen (settings text);
		CREATE FUNCTION public.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO public.seen VALUES (current_setting('transaction_isolation')
				|| ' ' || current_setting('synchronous_commit'));
			RETURN NULL;
		END $$;
		CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON dcb.events INITIALLY DEFERRED
			FOR EACH ROW EXECUTE FUNCTION public.note()`)
	logtest.Append(t, logtest.Open(t, db.NewPool("synchronous_commit", "off")), logtest.Events("E"))
	pgtest.Equal(t, db.Text(`SELECT settings FROM seen`), "serializable on")
}

func TestUnopenedStoreFailsWithoutPanic(t *testing.T) {
	_, opened := logtest.New(t)
	for _, log := range []*dcb.Store{nil, {}, (*dcb.Store)(nil).WithTx(nil), opened.WithTx((*pgxpool.Tx)(nil))} {
		_, appendErr := log.Append(t.Context(), logtest.Events("E"))
		_, versionErr := log.Version(t.Context(), "stream:s")
		for _, err := range []error{
			appendErr, versionErr, log.WaitFor(t.Context(), 1),
			readError(log.Read(t.Context(), dcb.All())), readError(log.Subscribe(t.Context(), dcb.All(), 0)),
		} {
			pgtest.Fails(t, err, dcb.ErrInvalid, "dcb.Open")
		}
	}
}

func TestOpenRefusesBadArguments(t *testing.T) {
	db, _ := logtest.New(t)
	_, err := dcb.Open(t.Context(), nil)
	pgtest.Fails(t, err, dcb.ErrInvalid, "pool")
	_, err = dcb.Open(t.Context(), db.Pool, dcb.WithSchema(""))
	pgtest.Fails(t, err, dcb.ErrInvalid, "schema name")
	_, err = dcb.Open(t.Context(), db.Pool, dcb.WithGateTimeout(0))
	pgtest.Fails(t, err, dcb.ErrInvalid, "gate timeout")
	_, err = dcb.Open(t.Context(), db.NewPool("client_encoding", "LATIN1"))
	pgtest.Fails(t, err, dcb.ErrInvalid, "client_encoding=UTF8")
}
