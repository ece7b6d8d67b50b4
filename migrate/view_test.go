package migrate_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const fancy = `
	CREATE TYPE kind AS ENUM ('Born', 'New');
	CREATE DOMAIN label AS varchar(9);
	CREATE TABLE "Fancy's" (
		"new" integer GENERATED ALWAYS AS IDENTITY, global_position serial PRIMARY KEY, "Stream Id" uuid NOT NULL,
		version smallint NOT NULL,
		event_type kind NOT NULL, data varchar(20) COLLATE "C" CONSTRAINT no_secrets CHECK (data <> 'secret'),
		event_id text CONSTRAINT one_id UNIQUE,
		tenant label NOT NULL DEFAULT 'main', scores numeric[], "loop" bytea,
		size int GENERATED ALWAYS AS (length(data)) STORED,
		created_at timestamp(3) DEFAULT now(), CONSTRAINT one_version UNIQUE ("Stream Id", version));
	INSERT INTO "Fancy's" ("Stream Id", version, event_type, data, event_id, scores, "loop")
	VALUES ('` + fancyStream + `', 1, 'Born', 'é', 'first', '{1.50,NULL}', '\x00');`

const (
	fancyStream = "a0000000-0000-4000-8000-000000000001"
	intoFancy   = `INSERT INTO "Fancy's" ("Stream Id", version, event_type, data, event_id) VALUES ('` +
		fancyStream + `', `
)

// picture is a relation's columns and rows as text.
func picture(db *pgtest.DB, relation string) string {
	return db.Text(fmt.Sprintf(`
		SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation,
		                            (SELECT regexp_replace(pg_get_expr(adbin, adrelid),
		                                                   '^\w+\.require_triggers\((.*)\)$', '\1') FROM pg_attrdef
		WHERE (adrelid, adnum) = (attrelid, attnum) AND attgenerated = ''
		  AND pg_get_expr(adbin, adrelid) NOT LIKE '%%require_triggers(NULL%%')), E'\n' ORDER BY attnum)
		       || coalesce((SELECT string_agg(r::text, E'\n' ORDER BY r::text) FROM %s r), '')
		FROM pg_attribute WHERE attrelid = $$%[1]s$$::regclass AND attnum > 0`, relation))
}

func violates(t *testing.T, err error, code, constraint string) {
	t.Helper()
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || pgErr.Code != code || pgErr.ConstraintName != constraint {
		t.Fatalf("got %#v, want SQLSTATE %s from %q", err, code, constraint)
	}
}

func TestViewShowsTheTableAsItWas(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(60)+fixture.Tickets+fixture.Bare+fixture.Messages+fancy+
		fixture.Loose(`(1, 's', 0, 'E', '"\u0000"'), (9, 's', 1, 'E', NULL), (2, 's', 2, 'E', '[ ]'),
			(3, NULL, 0, 'E', '1')`)+`CREATE TABLE bare_legacy ()`)
	for i, config := range []migrate.Config{
		{Table: "ledger"}, {Table: "tickets", TimeZone: "America/Lima"}, {Table: "bare"}, {Table: "store.messages"},
		{Table: `"Fancy's"`},
		{Table: "loose", Renumber: true, Where: "loose.stream_id IS NOT NULL"},
	} {
		before := picture(db, config.Table)
		config.Schema, config.Cutover = fmt.Sprint("log", i), true
		kept := run(t, db, config).KeptTable
		pgtest.Equal(t, picture(db, config.Table), before)
		pgtest.Equal(t, picture(db, kept), before)
		_, err := db.Pool.Exec(t.Context(), `DELETE FROM `+kept)
		pgtest.Fails(t, err, nil, "takes no writes")
	}
	_, err := db.Pool.Exec(t.Context(), `INSERT INTO loose VALUES (NULL, NULL, 0, 'E')`)
	pgtest.Fails(t, err, nil, "left out of the migration")
}

func TestOldSQLAndNewCodeShareOneLog(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Tickets)
	log, store := migrated(t, db, migrate.Config{Table: "tickets", Tags: []string{"agent=$.agent"}})
	const insert = `INSERT INTO tickets (aggregate_type, aggregate_id, sequence, event_type, payload) VALUES `

	undone := db.Hold(insert + `('Ticket', '1', 4, 'Undone', '{}')`)
	pgtest.Must(t, undone.Rollback(t.Context()))
	pgtest.Equal(t, db.Text(`WITH rows AS (`+insert+
		`('Ticket', '1', 4, 'Old', '{"agent":  7}'), ('Ticket', 'a-b', 1, 'Old', '{}') RETURNING id)
		SELECT string_agg(id::text, ' ') FROM rows`), "7 8")
	found := pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"agent:7", "stream:Ticket-1"}}}))
	pgtest.Equal(t, string(found[0].Data), `{"agent":  7}`)

	_, err := store.AppendToStream(t.Context(), "Ticket-1", 3, dcb.Event{Type: "Stale"})
	pgtest.Fails(t, err, dcb.ErrConflict)
	appendTo(t, store, "Ticket-1", 4)
	logtest.Append(t, log, []dcb.Event{
		{Type: "Both", Tags: []string{"stream:Ticket-1", "stream:Agent-1"}, Data: []byte{0xff}},
		{Type: "Neither"}, {Type: "Foreign", Tags: []string{"stream:nohyphen"}},
	})
	pgtest.Equal(t,
		db.Text(`SELECT string_agg(concat_ws(' ', id, aggregate_type, aggregate_id, sequence, event_type, payload), '; '
			ORDER BY id, aggregate_type)
		FROM tickets WHERE id > 7`),
		"8 Ticket a-b 1 Old {}; 9 Ticket 1 5 New {}; 10 Agent 1 4 Both; 10 Ticket 1 6 Both")

	for _, version := range []int{1, 6} {
		_, err = db.Pool.Exec(t.Context(), insert+`('Ticket', '1', $1, 'Stale', '{}')`, version)
		violates(t, err, "23505", "tickets_aggregate_type_aggregate_id_sequence_key")
	}
	for statement, cause := range map[string]string{
		insert + `('Ticket', '1', 7, '', '{}')`: "no type",
		`UPDATE tickets SET event_type = 'X'`:   "events never change", `DELETE FROM tickets`: "events never change",
	} {
		_, err = db.Pool.Exec(t.Context(), statement)
		pgtest.Fails(t, err, nil, cause)
	}
}

func TestViewKeepsTheTablesRules(t *testing.T) {
	t.Parallel()
	db := load(t, fancy)
	_, store := migrated(t, db, migrate.Config{Table: `"Fancy's"`})
	for row, want := range map[string][2]string{
		`2, 'New', 'secret', 'b')`:       {"23514", "no_secrets"},
		`2, NULL, '', 'b')`:              {"23502", ""},
		`2, 'New', repeat('x', 21), '')`: {"22001", ""},
		`2, 'New', '', 'first')`:         {"23505", "one_id"},
		`1, 'New', '', 'b')`:             {"23505", "one_version"},
	} {
		_, err := db.Pool.Exec(t.Context(), intoFancy+row)
		violates(t, err, want[0], want[1])
	}
	returned := db.Text(intoFancy + `2, 'New', 'four', 'second') RETURNING "Fancy's"::text`)
	pgtest.Equal(t,
		db.Text(`SELECT r::text FROM "Fancy's" r WHERE version = 2 AND size = 4 AND tenant = 'main' AND "new" > 1`),
		returned)

	appendTo(t, store, "not-a-uuid", streams.NoStream)
	appendTo(t, store, fancyStream, 2)
	pgtest.Equal(t,
		db.Text(`SELECT concat_ws(' ', count(*), max(tenant), max(length(event_id))) FROM "Fancy's"
			WHERE global_position > 2`), "1 main 36")
}

func TestStaleSnapshotsKeepEveryGuarantee(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	run(t, db, ledger)
	snapshot := func(level string) pgx.Tx { return db.Hold(`SET TRANSACTION ISOLATION LEVEL ` + level + `; SELECT 1`) }
	reader, writer := snapshot("REPEATABLE READ"), snapshot("REPEATABLE READ")
	log, _ := migrated(t, db, ledger)
	_, err := reader.Exec(t.Context(), `SELECT count(*) FROM ledger`)
	violates(t, err, "40001", "")
	_, err = writer.Exec(t.Context(), insertInto+`('s', 0, 'E', '{}')`)
	violates(t, err, "40001", "")

	for missed := range 6 {
		tx, stream := snapshot("REPEATABLE READ"), fmt.Sprint("s", missed)
		head := logtest.Append(t, log, logtest.Numbered(1+missed*missed))
		var position dcb.Position
		pgtest.Must(t,
			tx.QueryRow(t.Context(), insertInto+`($1, 0, 'E', '{}') RETURNING global_position`, stream).Scan(&position))
		pgtest.Must(t, tx.Commit(t.Context()))
		pgtest.Equal(t, position, head+1)
	}

	tx := snapshot("SERIALIZABLE")
	addRules(t, db, "owner=$.owner")
	_, err = tx.Exec(t.Context(), insertInto+`('untagged', 0, 'E', '{"owner": 1}')`)
	violates(t, err, "40001", "")
}

func TestPreparedStatementsCrossTheCutover(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	run(t, db, ledger)
	app := db.NewPool("pool_max_conns", "1")
	write := func(version int) (position int64, err error) {
		if _, err = app.Exec(t.Context(), `SELECT * FROM ledger WHERE stream_id = $1`, "s"); err == nil {
			err = app.QueryRow(t.Context(), insertInto+`('s', $1, 'E', '{}') RETURNING global_position`,
				version).Scan(&position)
		}
		return position, err
	}
	for version := range 7 {
		_, err := write(version)
		pgtest.Must(t, err)
	}

	// A reader holds the cutover up, and the prepared INSERT queues behind the cutover.
	reader, done := db.Hold(`SELECT FROM ledger`), make(chan error, 2)
	go func() {
		_, err := migrate.Cutover(t.Context(), db.Pool, migrate.Config{Table: "ledger", LockTimeout: time.Minute})
		done <- err
	}()
	db.AwaitBlocked()
	go func() {
		_, err := app.Exec(t.Context(), insertInto+`('s', $1, 'E', '{}') RETURNING global_position`, 7)
		done <- err
	}()
	pgtest.Await(t, "the writer to queue", func() bool {
		return db.Int(`SELECT count(*) FROM pg_locks WHERE relation = 'ledger'::regclass AND NOT granted`) == 2
	})
	pgtest.Must(t, reader.Commit(t.Context()))
	pgtest.Must(t, errors.Join(<-done, <-done))

	position, err := write(8)
	pgtest.Must(t, err)
	pgtest.Equal(t, position, 36)
	pgtest.Equal(t, db.Int(`SELECT max(version) FROM dcb.tags WHERE tag = 'stream:s'`), 8)
}

func TestOldQueriesUseIndexes(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20_000)+fixture.Tickets+`
		INSERT INTO tickets (aggregate_type, aggregate_id, sequence, event_type, payload) SELECT 'Bulk', n, 1, 'E', '{}'
		FROM generate_series(1, 20000) n`)
	migrated(t, db, ledger)
	migrated(t, db, migrate.Config{Table: "tickets", Schema: "other"})
	for _, query := range []string{
		`SELECT * FROM ledger WHERE stream_id = 'account-7' AND sequence_number >= 2 ORDER BY sequence_number`,
		`SELECT max(sequence_number) FROM ledger WHERE stream_id = 'account-7'`,
		`SELECT * FROM ledger WHERE global_position > 9000 ORDER BY global_position LIMIT 10`,
		`SELECT max(global_position) FROM ledger`,
		`SELECT * FROM tickets WHERE aggregate_type = 'Bulk' AND aggregate_id = '77' ORDER BY sequence`,
		`SELECT * FROM tickets WHERE id > 9000 ORDER BY id LIMIT 10`,
	} {
		plan := db.Text(`EXPLAIN (FORMAT JSON) ` + query)
		if !strings.Contains(plan, `"Index Name": "legacy_`) || db.Buffers(query) > 200 {
			t.Errorf("%s touches %d buffers:\n%s", query, db.Buffers(query), plan)
		}
	}
	// An estimate that grows with the table would have a large one's queries compiled, each time.
	pgtest.Contains(t, db.Text(`EXPLAIN SELECT * FROM ledger WHERE stream_id = 'account-7'`), "rows=10 ")
}

func TestViewGivesNoRoleMoreRights(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	reader, asReader := db.NewRole()
	writer, asWriter := db.NewRole()
	stranger, asStranger := db.NewRole()
	db.Exec(fmt.Sprintf(`
		GRANT SELECT (stream_id, payload) ON ledger TO %[1]s;
		GRANT INSERT ON ledger TO %[2]s; GRANT USAGE ON SEQUENCE ledger_global_position_seq TO %[2]s;
		CREATE FUNCTION not_as_admin(text) RETURNS boolean IMMUTABLE LANGUAGE sql
		RETURN $1 <> 'Probe' OR current_user = session_user;
		ALTER TABLE ledger ADD CHECK (not_as_admin(event_type));
		CREATE SCHEMA dcb; GRANT USAGE ON SCHEMA dcb TO %[3]s;
		ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO %[3]s;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO %[3]s`, reader, writer, stranger))
	migrated(t, db, ledger)

	const read, write = `SELECT payload FROM ledger WHERE stream_id = 'account-1'`,
		insertInto + `('s', 0, 'Probe', '{}')`
	_, err := asReader.Exec(t.Context(), read)
	pgtest.Must(t, err)
	_, err = asWriter.Exec(t.Context(),
		`SET LOCAL search_path = pg_temp, public; CREATE TEMP TABLE events (); CREATE TEMP TABLE gate ();`+write)
	pgtest.Must(t, err)
	for pool, denied := range map[*pgxpool.Pool][]string{
		asReader: {write, `SELECT metadata FROM ledger`, `TABLE dcb.events`},
		asWriter: {read, `TABLE dcb.events`},
		asStranger: {
			read, write,
			`SELECT dcb.append_row('stream:x', 0, gen_random_uuid(), 'E', NULL, NULL, NULL, NULL, NULL, NULL)`,
			`CREATE TEMP TABLE mine ();
				CREATE TRIGGER t BEFORE INSERT ON mine FOR EACH ROW EXECUTE FUNCTION dcb.legacy_insert()`,
		},
	} {
		for _, sql := range denied {
			_, err := pool.Exec(t.Context(), sql)
			pgtest.Fails(t, err, nil, "permission denied")
		}
	}
}
