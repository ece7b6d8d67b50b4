package migrate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const railsTable = "event_store_events"

// rails is an empty Rails Event Store. Its events are known by numbers, and the event n has the type En.
func rails(t *testing.T) string {
	t.Helper()
	sql, _ := withClient(t, "rails-event-store.jsonb")
	return sql + `TRUNCATE event_store_events RESTART IDENTITY CASCADE;
		CREATE INDEX ON event_store_events_in_streams (event_id);
		CREATE FUNCTION link(n int, stream text, at int) RETURNS void LANGUAGE sql AS $$
			INSERT INTO event_store_events_in_streams VALUES (DEFAULT, stream, at, md5(n::text)::uuid, now()) $$;
		CREATE FUNCTION publish(n int, stream text = NULL, at int = NULL) RETURNS void LANGUAGE sql AS $$
			INSERT INTO event_store_events (event_id, event_type, data, created_at)
			VALUES (md5(n::text)::uuid, 'E' || n, jsonb_build_object('n', n), now());
			SELECT link(n, stream, at) WHERE stream IS NOT NULL $$;`
}

// stream lists a stream's events as version:type.
func (s span) stream(id string) string {
	s.t.Helper()
	events, err := s.store.ReadStream(s.t.Context(), id, 0)
	pgtest.Must(s.t, err)
	var listed []string
	for _, e := range events {
		listed = append(listed, fmt.Sprintf("%d:%s", e.Version, e.Type))
	}
	return strings.Join(listed, " ")
}

func (s span) types(query dcb.Query, options ...dcb.ReadOption) (types []string) {
	s.t.Helper()
	for e, err := range s.log.Read(s.t.Context(), query, options...) {
		pgtest.Must(s.t, err)
		types = append(types, e.Type)
	}
	return types
}

const linkedHistory = `SELECT publish(1, 'course', 0), publish(2, 'student', 0), publish(3, 'course', 1),
	link(3, 'student', 1), publish(4, 'student', 2), link(1, 'student', 3), publish(5, 'student', 4);`

func TestLinkedEventsAreInEachOfTheirStreams(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t)+linkedHistory, migrate.Config{Table: railsTable, Renumber: true})
	s.Exec(`SELECT publish(6, 'course', 2), link(6, 'student', 5)`)
	s.Exec(`SELECT link(2, 'course', 3)`)
	pgtest.Equal(t, s.stream("student"), "0:E2 1:E3 2:E4 3:E1 4:E5 5:E6")
	pgtest.Equal(t, s.stream("course"), "0:E1 1:E3 2:E6 3:E2")

	once := []string{"E1", "E2", "E3", "E4", "E5", "E6"}
	pgtest.Equal(t, s.types(dcb.All()), once)
	pgtest.Equal(t, s.types(dcb.Query{{Types: once}}), once)
	pgtest.Equal(t, s.types(dcb.All(), dcb.Backwards(), dcb.Limit(1)), []string{"E6"})
	ofStudent := dcb.Query{{Types: []string{"E1", "E4"}, Tags: []string{"stream:student"}}}
	pgtest.Equal(t, s.types(ofStudent, dcb.Limit(1), dcb.Backwards()), []string{"E1"})

	own := logtest.All(t, s.log)[2]
	linked, err := s.store.ReadStream(t.Context(), "student", 1)
	pgtest.Must(t, err)
	pgtest.Equal(t, linked[0].ID, own.ID)
	pgtest.Equal(t, linked[0].Data, own.Data)
	pgtest.Equal(t, linked[0].LinkTo, own.Position)
	pgtest.Equal(t, linked[0].Position, own.Position+1)

	_, err = s.store.AppendToStream(t.Context(), "course", 2, dcb.Event{Type: "Stale", Data: []byte(`{}`)})
	pgtest.Fails(t, err, dcb.ErrConflict)
	appendTo(t, s.store, "course", 3)
	s.Exec(`SELECT link(5, 'course', 5)`)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	rollBack(t, s.DB, s.config)
	pgtest.Equal(t, s.Text(`SELECT count(*)::text FROM pg_trigger WHERE tgname LIKE 'tributary%'`), "0")
	s.Exec(`SELECT link(4, 'course', 6)`)
	run(t, s.DB, s.config)
	s.Exec(`SELECT link(4, 'third', 0)`)
	s.again(migrate.Config{})
	pgtest.Equal(t, s.stream("course")+", "+s.stream("third"), "0:E1 1:E3 2:E6 3:E2 4:New 5:E5 6:E4, 0:E4")
	s.verifies()

	s.config.Cutover, s.config.RejectLegacyWrites = true, true
	pgtest.Equal(t, run(t, s.DB, s.config).Phase, migrate.PhaseCutOver)
	appendTo(t, s.store, "third", 0)
	s.verifies()
}

func TestALaterLinkFailsAConditionAndReachesSubscribers(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t)+`SELECT publish(1, 'a', 0)`, migrate.Config{Table: railsTable})
	head, err := s.log.Head(t.Context())
	pgtest.Must(t, err)
	s.Exec(`SELECT link(1, 'b', 0)`)
	decide := func(item dcb.Item) error {
		unchanged := dcb.Condition{FailIfMatch: dcb.Query{item}, After: head}
		_, err := s.log.Append(t.Context(), []dcb.Event{{Type: "Decided"}}, unchanged)
		return err
	}
	inB := []string{"stream:b"}
	pgtest.Fails(t, decide(dcb.Item{Tags: inB}), dcb.ErrConflict)
	pgtest.Fails(t, decide(dcb.Item{Types: []string{"E1"}, Tags: inB}), dcb.ErrConflict)
	pgtest.Must(t, decide(dcb.Item{}))
	pgtest.Must(t, decide(dcb.Item{Types: []string{"E2"}, Tags: inB}))
	pgtest.Must(t, decide(dcb.Item{Types: []string{"E1"}}))

	_, err = s.log.Append(t.Context(), logtest.Events("$tributary-link"))
	pgtest.Fails(t, err, dcb.ErrInvalid, "the log's own")

	var got []string
	for e, err := range s.log.Subscribe(t.Context(), dcb.Query{{Tags: inB}}, head) {
		pgtest.Must(t, err)
		if got = append(got, e.Type); len(got) == 3 {
			break
		}
		s.Exec(fmt.Sprintf(`SELECT publish(%d, 'a', %d), link(%[1]d, 'b', %[2]d)`, len(got)+1, len(got)))
	}
	pgtest.Equal(t, got, []string{"E1", "E2", "E3"})
}

func TestAnEventStaysWhereTheLogPutIt(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t)+`SELECT publish(1), publish(2, 'a', 0)`, migrate.Config{Table: railsTable})
	s.Exec(`SELECT link(1, 'b', 0), link(2, 'b', 1)`)
	pgtest.Equal(t, s.stream("b"), "0:E1 1:E2")

	// With expected_version: :any, a link that was made first can commit last.
	slow := s.Hold(`SELECT publish(3, 'any'), link(1, 'any', NULL)`)
	s.Exec(`SELECT publish(4, 'any')`)
	pgtest.Equal(t, s.stream("any"), "0:E4")
	pgtest.Must(t, slow.Commit(t.Context()))
	pgtest.Equal(t, s.stream("any"), "0:E4 1:E3 2:E1")
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	s.Exec(`DELETE FROM event_store_events_in_streams WHERE stream = 'a'; SELECT link(2, 'c', 0)`)
	pgtest.Equal(t, s.stream("a")+", "+s.stream("c"), "0:E2, 0:E2")
	pgtest.Equal(t, s.strays(), [3]int64{0, 0, 1})
	pgtest.Equal(t, s.types(dcb.All()), []string{"E1", "E2", "E4", "E3"})
}

// The early events' links come last, so a batch must not take them with their events.
func TestABacklogOfLinksKeepsEachStreamsOrder(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t), migrate.Config{Table: railsTable})
	s.Exec(`SELECT publish(n, 'own-' || n % 7, n / 7) FROM generate_series(0, 1100) n`)
	s.Exec(`SELECT link(1100 - n, 'all', n) FROM generate_series(0, 1100) n`)
	events, err := s.store.ReadStream(t.Context(), "all", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(events), 1101)
	for i, e := range events {
		pgtest.Equal(t, e.Type, fmt.Sprint("E", 1100-i))
	}
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestLinksRaceWithGo(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t), migrate.Config{Table: railsTable})
	const next = `(SELECT count(*)::int FROM event_store_events_in_streams WHERE stream = '%s')`
	names := []string{"a", "b", "c"}
	var writers sync.WaitGroup
	for w := range 3 {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(w)))
			for i := range 40 {
				n, first := 100*w+i, random.IntN(3)
				at := func(k int) string { return fmt.Sprintf("'%s', "+next, names[(first+k)%3], names[(first+k)%3]) }
				// A writer that loses a race just goes on.
				both := fmt.Sprintf(`SELECT publish(%d, %s), link(%[1]d, %[3]s)`, n, at(0), at(1))
				_, _ = s.Pool.Exec(t.Context(), both)
				_, _ = s.Pool.Exec(t.Context(), fmt.Sprintf(`SELECT link(%d, %s)`, n-random.IntN(3), at(2)))
			}
		})
	}
	for i := range 40 {
		appendTo(t, s.store, names[i%3], streams.Any)
	}
	writers.Wait()
	for _, name := range names {
		pgtest.Equal(t, s.stream(name), s.all(`SELECT position || ':' || event_type FROM event_store_events_in_streams
			JOIN event_store_events USING (event_id) WHERE stream = '`+name+`' ORDER BY position`))
	}
	pgtest.Equal(t, fmt.Sprint(len(s.types(dcb.All()))), s.Text(`SELECT count(*)::text FROM event_store_events`))
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestLinksNeedPositions(t *testing.T) {
	t.Parallel()
	db := load(t, rails(t)+linkedHistory)
	config := migrate.Config{Table: railsTable}
	const next = "backfill run --table public.event_store_events --renumber"
	report := planned(t, db, config)
	pgtest.Equal(t, report.Next, next)
	pgtest.Equal(t, report.Switches[0].Recommended, true)
	report = run(t, db, config)
	pgtest.Contains(t, said(t, report, "links_left_out"), "2 in all")
	pgtest.Equal(t, report.Next, next+" --restart")
	pgtest.Equal(t, slices.Contains(codes(report.Warnings), "version_gap"), false)
	report, err := migrate.Bridge(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, "--renumber")
	pgtest.Equal(t, codes(report.Problems), []string{"links_left_out"})

	config.Restart, config.Renumber, config.Bridge = true, true, true
	pgtest.Equal(t, slices.Contains(codes(run(t, db, config).Warnings), "links_left_out"), false)
}

func TestLinksThatTheTriggerMissedAreFound(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t)+`SELECT publish(1, 'a', 0)`, migrate.Config{Table: railsTable})
	s.Exec(`ALTER TABLE event_store_events_in_streams DISABLE TRIGGER USER; SELECT link(1, 'b', 0)`)
	_, err := s.store.ReadStream(t.Context(), "b", 0)
	pgtest.Fails(t, err, dcb.ErrBridgeBroken, "event_store_events_in_streams")
	s.again(migrate.Config{})
	pgtest.Equal(t, s.stream("b"), "0:E1")
}

func TestLinksOfATableWithAPrefix(t *testing.T) {
	t.Parallel()
	db := load(t, rails(t)+linkedHistory+`SELECT publish(6, 'any'), link(1, 'any', NULL)`)
	config := migrate.Config{Tables: []migrate.Table{{Name: railsTable, Prefix: "res"}}, Bridge: true}
	run(t, db, config)
	log := logtest.Open(t, db.Pool)
	s := span{db, t, migrate.Config{Table: railsTable}, log, streams.New(log)}
	s.Exec(`SELECT link(2, 'any', NULL)`)
	pgtest.Equal(t, s.stream("res-student")+", "+s.stream("res-any"), "0:E2 1:E3 2:E4 3:E1 4:E5, 0:E6 1:E1 2:E2")
	s.verifies()
}

func TestCommandedsLinks(t *testing.T) {
	t.Parallel()
	s := bridgedSystem(t, "commanded")
	pgtest.Equal(t, s.stream("watched"), "1:Changed 2:Opened")
	appendTo(t, s.store, "watched", 2)
	s.Exec(`UPDATE streams SET stream_version = 4 WHERE stream_id = 4;
		INSERT INTO stream_events VALUES ('00000000-0000-4000-8000-000000000002', 4, 4, 2, 1)`)
	pgtest.Equal(t, s.stream("watched"), "1:Changed 2:Opened 3:New 4:Opened")
	pgtest.Equal(t, len(s.types(dcb.Query{{Types: []string{"Opened"}}})), 2)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestALaterLinkDoesNotMoveItsEvent(t *testing.T) {
	t.Parallel()
	write := func(db *pgtest.DB, n int) {
		for _, call := range []string{
			"publish(%[1]d)", "publish(%[2]d)", "publish(%[3]d, 'z')",
			"link(%[3]d, 'audit', NULL)", "link(%[1]d, 'audit', NULL)",
		} {
			db.Exec(fmt.Sprintf("SELECT "+call, n, n+1, n+2))
		}
	}
	for _, config := range []migrate.Config{
		{Table: railsTable, Renumber: true}, {Tables: []migrate.Table{{Name: railsTable, Prefix: "res"}}},
	} {
		db := load(t, rails(t))
		write(db, 1)
		config.Bridge = true
		run(t, db, config)
		log := logtest.Open(t, db.Pool)
		s := span{db, t, migrate.Config{Table: railsTable}, log, streams.New(log)}
		write(db, 4)
		pgtest.Equal(t, s.types(dcb.All()), []string{"E1", "E2", "E3", "E4", "E5", "E6"})
		pgtest.Equal(t, s.stream("audit")+s.stream("res-audit"), "0:E3 1:E1 2:E6 3:E4")
		s.verifies()
	}
}

func TestACopyFollowsRowsThatChangeTheirStreamOrVersion(t *testing.T) {
	t.Parallel()
	db := load(t, rails(t)+`SELECT publish(1), publish(2, 'a', 0)`)
	slow := db.Hold(`SELECT publish(3, 'any')`)
	db.Exec(`SELECT publish(4, 'any')`)
	config := migrate.Config{Table: railsTable, Renumber: true}
	run(t, db, config)
	pgtest.Must(t, slow.Commit(t.Context()))
	db.Exec(`SELECT link(1, 'b', 0), publish(5, 'any'); DELETE FROM event_store_events_in_streams WHERE stream = 'a'`)
	config.Bridge = true
	run(t, db, config)
	log := logtest.Open(t, db.Pool)
	s := span{db, t, config, log, streams.New(log)}
	pgtest.Equal(t, s.stream("a")+", "+s.stream("b")+", "+s.stream("any"), ", 0:E1, 0:E3 1:E4 2:E5")
}

func TestADeletedStreamIsNotTakenForWhole(t *testing.T) {
	t.Parallel()
	const history = `SELECT publish(1, 'a', 0), publish(2, 'a', 1), link(1, 'any', NULL), link(2, 'any', NULL)`
	s := bridged(t, rails(t)+history, migrate.Config{Table: railsTable, Renumber: true})
	const remove = `DELETE FROM event_store_events_in_streams WHERE stream = `
	s.Exec(remove + `'any'; SELECT link(2, 'any', NULL), link(1, 'any', NULL)`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 0, 2})
	_, err := migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers)
	s.again(migrate.Config{})

	s.Exec(remove + `'a'`)
	_, err = s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "E", Data: []byte(`{}`)})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "deleted the stream")
	_, err = migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers)
	s.again(migrate.Config{})

	s.Exec(`SELECT publish(3, 'a', 0)`)
	pgtest.Equal(t, s.strays()[0], 1)
	s.Exec(remove + `'a'`)
	pgtest.Equal(t, s.strays()[0], 0)
	pgtest.Equal(t, s.types(dcb.All()), []string{"E1", "E2", "E3"})
}

func TestRedactReachesAnEventOfADeletedStreamAndTheInbox(t *testing.T) {
	t.Parallel()
	s := bridged(t, rails(t)+`SELECT publish(1, 'a', 0); UPDATE event_store_events SET data = '{"email": "ada@x.org"}'`,
		migrate.Config{Table: railsTable})
	s.Exec(`DELETE FROM event_store_events_in_streams;
		INSERT INTO dcb.inbox
		VALUES (1, '', now() - interval '1 min', dcb.parse_group('{"appends": [{}]}'), 'ada@x.org')`)
	redact(t, s.DB, migrate.Redaction{Stream: "a", Paths: []string{"$.email"}})
	pgtest.Equal(t, traces(s.DB, "ada@x.org"), "")
}
