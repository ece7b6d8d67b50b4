package migrate_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// These tests are of what a table has or allows that a view would lose without a word.

var plainCutover = migrate.Config{Table: "ev", Cutover: true}

func fails(t *testing.T, db *pgtest.DB, sql string, phrases ...string) {
	t.Helper()
	_, err := db.Pool.Exec(t.Context(), sql)
	pgtest.Fails(t, err, nil, phrases...)
}

func TestInsertFailsWhereTriggersAreOff(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	for i, column := range []string{
		`id bigserial PRIMARY KEY`, `id int GENERATED ALWAYS AS IDENTITY`, `created_at timestamptz DEFAULT now()`,
	} {
		config := migrate.Config{Table: "ev", Schema: fmt.Sprint("log", i), Cutover: true}
		db.Exec(`DROP TABLE IF EXISTS ev; CREATE TABLE ev (` + column + `,
			stream_id text, version int, event_type text DEFAULT 'E', data jsonb, UNIQUE (stream_id, version))`)
		pgtest.Contains(t, said(t, run(t, db, config), "replica_role"), "session_replication_role", "is lost")
		fails(t, db, `SET LOCAL session_replication_role = replica;`+intoPlain+`('a', 0)`, "session_replication_role")
		db.Exec(`SET LOCAL session_replication_role = local;` + intoPlain + `('a', 0)`)
		pgtest.Equal(t, rollBack(t, db, config).Returned, 1)
	}
}

func TestSettingThatSwitchesTriggersOffStopsTheView(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+`
		CREATE FUNCTION quietly() RETURNS void SET session_replication_role = 'REPLICA' LANGUAGE sql
		AS $$ `+intoPlain+`('a', 0) $$;
		CREATE FUNCTION elsewhere() RETURNS int SET session_replication_role = replica LANGUAGE sql AS 'SELECT 1'`)
	loader, _ := db.NewRole()
	reader, _ := db.NewRole()
	db.Exec(fmt.Sprintf(`GRANT INSERT ON ev TO %[1]s; ALTER ROLE %[1]s SET session_replication_role = replica;
		ALTER ROLE %[2]s IN DATABASE %[3]s SET session_replication_role = replica`,
		loader, reader, db.Text(`SELECT quote_ident(current_database())`)))
	problems := refused(t, db, plainCutover).Problems
	pgtest.Equal(t, codes(problems), []string{"triggers_off", "triggers_off"})
	pgtest.Contains(t, fmt.Sprint(problems), "quietly()", loader)
}

func TestPartitionsOwnConstraintsStopTheView(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE TABLE ev (id bigserial, stream_id text, version int, event_type text, data jsonb, note text,
		                 CONSTRAINT shared CHECK (version < 99)) PARTITION BY RANGE (id);
		CREATE TABLE early PARTITION OF ev (PRIMARY KEY (id), UNIQUE (stream_id, version), version NOT NULL)
		FOR VALUES FROM (1) TO (9);
		CREATE TABLE late PARTITION OF ev FOR VALUES FROM (9) TO (99) PARTITION BY HASH (stream_id);
		CREATE TABLE leaf PARTITION OF late FOR VALUES WITH (MODULUS 1, REMAINDER 0)`)
	report := planned(t, db, plainCutover)
	pgtest.Contains(t, said(t, report, "partition_bounds"), "no partition")

	const own = `
		ALTER TABLE early ADD CONSTRAINT one_note UNIQUE (note);
		ALTER TABLE late ADD CONSTRAINT polite CHECK (event_type <> 'Rude');
		ALTER TABLE leaf ALTER data SET NOT NULL;
		CREATE UNIQUE INDEX one_opening ON leaf (stream_id) WHERE event_type = 'Opened'`
	report, err := migrate.Run(t.Context(), db.Pool, during(db, "ev", "locking", own))
	pgtest.Fails(t, err, migrate.ErrRefused)
	pgtest.Equal(t, codes(report.Problems), slices.Repeat([]string{"partition_constraint"}, 3))
	pgtest.Contains(t, fmt.Sprint(report.Problems),
		"one_note of early", "polite of late", "data of leaf", "one_opening")
}

func TestSharedSequenceStopsTheView(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+intoPlain+`('a', 0); CREATE TABLE commands (n bigint DEFAULT nextval('ev_id_seq'))`)
	report := refused(t, db, plainCutover, "ev_id_seq", "commands", "--map position=NULL --map id=id")
	pgtest.Equal(t, codes(report.Problems), []string{"shared_sequence"})

	_, store := migrated(t, db, migrate.Config{Table: "ev", Map: fields{"position": "NULL", "id": "id"}})
	db.Exec(`INSERT INTO commands DEFAULT VALUES;` + intoPlain + `('a', 1); INSERT INTO commands DEFAULT VALUES`)
	pgtest.Equal(t, db.Text(`SELECT string_agg(id::text, ' ' ORDER BY version) FROM ev`), "1 3")
	appendTo(t, store, "a", 1)
	pgtest.Equal(t, db.Text(`SELECT string_agg(id::text, ' ' ORDER BY version) FROM ev`), "1 3 5")
	pgtest.Equal(t, rollBack(t, db, plain).Returned, 2)
}

func TestGoCannotTakeTheVersionOfARowThatWasLeftOut(t *testing.T) {
	t.Parallel()
	for _, reject := range []bool{false, true} {
		db := load(t, plainTable("")+intoPlain+`('a', 0), ('b', 0);
			INSERT INTO ev (stream_id, version, event_type) VALUES ('a', 1, 'Junk')`)
		config := migrate.Config{Table: "ev", Where: "event_type <> 'Junk'", RejectLegacyWrites: reject}
		_, store := migrated(t, db, config)
		_, err := store.AppendToStream(t.Context(), "a", 0, dcb.Event{Type: "New"})
		pgtest.Fails(t, err, dcb.ErrRowRefused, `stream "a"`, "version 1", "left out")
		appendTo(t, store, "b", 0)
		pgtest.Equal(t, rollBack(t, db, plain).Returned, 1)

		migrated(t, db, config)
		db.Exec(`DROP TABLE ` + map[bool]string{false: "ev_legacy CASCADE", true: "ev"}[reject])
		appendTo(t, store, "a", 0)
	}
}

func TestChangedTypeIsNamedUntilItIsChangedBack(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE TYPE kind AS ENUM ('E', 'New');
		CREATE TYPE mood AS ENUM ('calm');
		CREATE TYPE actor AS (name text, moods mood[]);
		CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type kind DEFAULT 'E',
		                 data jsonb, who actor, UNIQUE (stream_id, version));
		INSERT INTO ev (stream_id, version, who) VALUES ('a', 0, '(ada,{calm})')`)
	_, err := migrate.Run(t.Context(), db.Pool, during(db, "ev", "locking", `ALTER TYPE actor ADD ATTRIBUTE n int`))
	pgtest.Fails(t, err, migrate.ErrDiffers, "type public.actor")
	pgtest.Contains(t, said(t, run(t, db, plainCutover), "frozen_type"), "kind", "mood", "actor")

	for _, c := range [][3]string{
		{"kind", "RENAME VALUE 'E' TO 'F'", "RENAME VALUE 'F' TO 'E'"},
		{"mood", "RENAME VALUE 'calm' TO 'still'", "RENAME VALUE 'still' TO 'calm'"},
		{"actor", "ADD ATTRIBUTE age int", "DROP ATTRIBUTE age"},
		{"actor", "DROP ATTRIBUTE n", "ADD ATTRIBUTE n int"},
	} {
		db.Exec(`ALTER TYPE ` + c[0] + ` ` + c[1])
		changed := c[0] + " has changed since the cutover"
		fails(t, db, `SELECT event_type FROM ev`, changed)
		fails(t, db, `INSERT INTO ev (stream_id, version, who) VALUES ('a', 1, NULL)`, changed)
		_, err = migrate.Verify(t.Context(), db.Pool, plain)
		pgtest.Fails(t, err, migrate.ErrDiffers, changed)
		_, err = migrate.Rollback(t.Context(), db.Pool, plain)
		pgtest.Fails(t, err, migrate.ErrRefused, changed)
		db.Exec(`ALTER TYPE ` + c[0] + ` ` + c[2])
	}

	db.Exec(`ALTER TYPE kind ADD VALUE 'Added' BEFORE 'E'`)
	db.Exec(`INSERT INTO ev (stream_id, version, event_type) VALUES ('a', 1, 'Added')`)
	rollBack(t, db, plain)
	db.Exec(`ALTER TYPE kind RENAME VALUE 'E' TO 'F'`)
	rows := picture(db, "ev")
	_, store := migrated(t, db, plain)
	pgtest.Equal(t, picture(db, "ev"), rows)
	appendTo(t, store, "b", streams.NoStream)
}

func TestDeferrableKeyIsWarnedOf(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(` DEFERRABLE INITIALLY DEFERRED`))
	pgtest.Contains(t, said(t, planned(t, db, plain), "deferrable_key"), "one_version", "at once")
}
