package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func rollBack(t *testing.T, db *pgtest.DB, config migrate.Config) migrate.Report {
	t.Helper()
	report, err := migrate.Rollback(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Phase, migrate.PhaseRolledBack)
	return report
}

func TestThereAndBackAndThereAgain(t *testing.T) {
	t.Parallel()
	for _, reject := range []bool{false, true} {
		db := load(t, fixture.Ledger(20)+`
			ALTER TABLE ledger ADD region text NOT NULL DEFAULT 'eu', ADD nonce uuid NOT NULL DEFAULT gen_random_uuid();
			UPDATE ledger SET metadata = '{}';
			ALTER TABLE ledger ALTER metadata SET NOT NULL, ALTER metadata SET DEFAULT '{}';
			ALTER SEQUENCE ledger_global_position_seq CACHE 5`)
		// This connection caches positions 29 to 32, which the log is about to pass.
		app := db.NewPool("pool_max_conns", "1")
		_, err := app.Exec(t.Context(), insertInto+`('cached', 0, 'E', '{}')`)
		pgtest.Must(t, err)
		config := migrate.Config{Table: "ledger", RejectLegacyWrites: reject}
		log, store := migrated(t, db, config)
		_, err = store.AppendToStream(t.Context(), "account-0", 9,
			dcb.Event{Type: "New", Tags: []string{"mine"}, Data: []byte(`{"b":1,"a":2}`)})
		pgtest.Must(t, err)
		born := logtest.All(t, log)[21]

		pgtest.Equal(t, rollBack(t, db, ledger).Returned, 1)
		pgtest.Equal(t, rollBack(t, db, ledger).Returned, 0)
		pgtest.Equal(t,
			db.Text(`SELECT concat_ws(' ', stream_id, sequence_number, event_type, payload, metadata, region)
				FROM ledger WHERE global_position = 33`),
			`account-0 10 New {"a": 2, "b": 1} {} eu`)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_trigger WHERE tgrelid = 'ledger'::regclass`), 0)
		_, err = log.Append(t.Context(), logtest.Events("TooLate"))
		pgtest.Fails(t, err, dcb.ErrNotCutOver)
		_, err = migrate.Verify(t.Context(), db.Pool, ledger)
		pgtest.Must(t, err)

		_, err = app.Exec(t.Context(), insertInto+`('account-0', 11, 'Old', '{}')`)
		pgtest.Must(t, err)
		migrated(t, db, config)
		pgtest.Equal(t, layout(t, store)[20:], []string{"28:cached@0", "33:account-0@10", "34:account-0@11"})
		pgtest.Equal(t, logtest.All(t, log)[21], born)
	}
}

func TestRollbackOfEveryLayout(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Tickets+fixture.Bare+fixture.Messages+fancy+
		fixture.Loose(`(5, 's', 0, 'E', '1'), (2, 's', 1, 'E', '1')`))
	for schema, c := range map[string]struct {
		config      migrate.Config
		stream, old string
	}{
		"a": {migrate.Config{Table: "tickets"}, "Agent-1", `tickets VALUES (DEFAULT, 'Old', '1', 1, 'E', '{ }')`},
		"b": {migrate.Config{Table: "bare"}, "room-1", `bare VALUES ('old', '1', 1, 'E', '')`},
		"c": {
			migrate.Config{Table: "store.messages"}, "parcel-1",
			`store.messages (stream_name, position, type) VALUES ('old', 0, 'E')`,
		},
		"d": {
			migrate.Config{Table: `"Fancy's"`}, fancyStream,
			`"Fancy's" ("Stream Id", version, event_type, scores) VALUES (gen_random_uuid(), 1, 'New', '{2}')`,
		},
		"e": {migrate.Config{Table: "loose", Renumber: true}, "s", `loose VALUES (NULL, 'old', 0, 'E', '2')`},
	} {
		c.config.Schema = schema
		_, store := migrated(t, db, c.config)
		db.Exec(`INSERT INTO ` + c.old)
		seen := picture(db, c.config.Table)
		pgtest.Equal(t, rollBack(t, db, c.config).Returned, 1)
		pgtest.Equal(t, picture(db, c.config.Table), seen)

		migrated(t, db, c.config)
		appendTo(t, store, c.stream, streams.StreamExists)
		before := layout(t, store)
		pgtest.Equal(t, rollBack(t, db, c.config).Returned, 1)
		migrated(t, db, c.config)
		pgtest.Equal(t, layout(t, store), before)
	}
}

func TestEventsThatTheTableCannotHold(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+`ALTER TABLE ledger ADD CONSTRAINT polite CHECK (event_type <> 'Rude')`)
	log, store := migrated(t, db, ledger)
	object := []byte(`{}`)
	logtest.Append(t, log, []dcb.Event{
		{Type: "E", Data: object},
		{Type: "E", Data: object, Tags: []string{"stream:a", "stream:b", "shared"}},
		{Type: "E", Data: []byte{0xff}, Tags: []string{"stream:c"}},
		{Type: "E", Data: object, Tags: []string{"stream:c"}},
		{Type: "E", Tags: []string{"stream:d"}},
		{Type: "Rude", Data: object, Tags: []string{"stream:e"}},
		{Type: "E", Data: object, Tags: []string{"stream:" + strings.Repeat("f", 201)}},
	})
	report, err := migrate.Rollback(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrRefused, "--leave-in-log")
	pgtest.Equal(t, report.Problems[0].Rows, 6)
	pgtest.Contains(t, fmt.Sprint(report.Problems[0].Examples), "28: it is in no stream",
		"29: it is in several streams",
		"30: column payload cannot hold its data", `32: null value in column "payload"`, `constraint "polite"`,
		"34: column stream_id cannot hold its stream")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger_legacy`), 20)
	appendTo(t, store, "still-open", streams.NoStream)

	pgtest.Equal(t, rollBack(t, db, migrate.Config{Table: "ledger", LeaveInLog: true}).Returned, 2)
	_, err = migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Restart: true})
	pgtest.Fails(t, err, migrate.ErrRefused, "cannot be discarded")

	// The table knows nothing of version 0 of "a", and uses it.
	db.Exec(insertInto + `('a', 0, 'Rival', '{}'), ('c', 2, 'E', '{}')`)
	report = run(t, db, migrate.Config{Table: "ledger", Cutover: true})
	pgtest.Contains(t, fmt.Sprint(codes(report.Warnings)), "displaced")
	pgtest.Equal(t, len(logtest.All(t, log)), 30)
	displaced := pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"former-stream:a"}}}))[0]
	pgtest.Equal(t, displaced.Tags, []string{"former-stream:a", "shared", "stream:b"})
	pgtest.Equal(t, displaced.Versions, []dcb.TagVersion{{Tag: "stream:b", Version: 0}})
	for stream, length := range map[string]int{"a": 1, "b": 1, "c": 3} {
		events, err := store.ReadStream(t.Context(), stream, 0)
		pgtest.Must(t, err)
		pgtest.Equal(t, len(events), length)
	}
	_, err = migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Must(t, err)
}

func TestRollbackThatCannotFinishChangesNothing(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	_, store := migrated(t, db, ledger)
	appendTo(t, store, "s", streams.NoStream)

	reader := db.Hold(`SELECT FROM ledger`)
	_, err := migrate.Rollback(t.Context(), db.Pool, migrate.Config{Table: "ledger", LockAttempts: 2})
	pgtest.Fails(t, err, migrate.ErrBusy, fmt.Sprint("backend pid ", reader.Conn().PgConn().PID()))
	pgtest.Must(t, reader.Commit(t.Context()))

	db.Exec(`CREATE VIEW newer AS TABLE ledger`)
	report, err := migrate.Rollback(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrRefused, "depends on the view")
	pgtest.Equal(t, report.Phase, migrate.PhaseCutOver)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger_legacy`), 20)

	db.Exec(`DROP VIEW newer; DROP TABLE ledger_legacy CASCADE;` + insertInto + `('s', 1, 'E', '{}')`)
	_, err = migrate.Rollback(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, nil, "ledger_legacy, is gone")
}
