//go:build citus

package integration_test

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// distributeByHand passes by the checks of dcb.distribute.
const distributeByHand = `SET LOCAL citus.enable_unsafe_triggers = on; SELECT citus_schema_distribute('dcb')`

// refusesAll checks every way into a log, with a store that was opened earlier.
func refusesAll(t *testing.T, db *pgtest.DB, log *dcb.Store, phrase string) {
	t.Helper()
	_, err := dcb.Open(t.Context(), db.Pool)
	pgtest.Fails(t, err, dcb.ErrSchema, phrase)
	pgtest.Fails(t, migrations.Up(t.Context(), db.Pool), dcb.ErrSchema, phrase)
	backfill(t, db.URL, "status").exits(1).logs(phrase)
	for _, call := range []string{`append_events('[{"type": "E"}]'::text)`, `read_events('[{}]'::text)`} {
		_, err := db.Pool.Exec(t.Context(), `SELECT dcb.`+call)
		pgtest.Fails(t, err, nil, "TR011", phrase)
	}
	if log != nil {
		refusesCalls(t, log, phrase)
	}
}

func refusesCalls(t *testing.T, log *dcb.Store, phrase string) {
	t.Helper()
	_, err := log.Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, dcb.ErrSchema, phrase)
	err = nil
	for _, err = range log.Read(t.Context(), dcb.All()) {
		break
	}
	pgtest.Fails(t, err, dcb.ErrSchema, phrase)
}

func TestCitusRefusesOtherNodesAndSnapshots(t *testing.T) {
	db, log := logtest.New(t)
	for _, worker := range pgtest.Workers() {
		refusesAll(t, pgtest.At(t, worker.URL(db.URL)), nil, "connect to the coordinator")
	}
	_, err := dcb.Open(t.Context(), db.Pool, dcb.WithReplica(db.NewPool()))
	pgtest.Fails(t, err, dcb.ErrInvalid, "WithReplica")
	_, err = dcb.Open(t.Context(), db.NewPool("citus.enable_ddl_propagation", "off"))
	pgtest.Fails(t, err, dcb.ErrSchema, "the gate would not reach the workers")

	for _, level := range []pgx.TxIsoLevel{pgx.RepeatableRead, pgx.Serializable} {
		tx, err := db.Pool.BeginTx(t.Context(), pgx.TxOptions{IsoLevel: level})
		pgtest.Must(t, err)
		refusesCalls(t, log.WithTx(tx), "use READ COMMITTED")
		pgtest.Must(t, tx.Rollback(t.Context()))

		// As a pool's default, the level is only stepped down from.
		db.Exec(`DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_isolation = %L',
			current_database(), '` + string(level) + `'); END $$`)
		byDefault := logtest.Open(t, db.NewPool())
		pgtest.Equal(t, int(logtest.Append(t, byDefault, logtest.Events("E"))), len(logtest.All(t, byDefault)))
	}
}

func TestCitusRefusesAGateThatCannotTimeOut(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`SELECT citus_remove_node(nodename, nodeport) FROM pg_dist_node WHERE groupid = 0`)
	refusesAll(t, db, log, "a worker sorts first")
}

func TestCitusRefusesQuotedNamesAndTablesOneByOne(t *testing.T) {
	db := pgtest.New(t)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema("Two words")))
	_, err := db.Pool.Exec(t.Context(), `SELECT "Two words".distribute()`)
	pgtest.Fails(t, err, nil, "needs no quotes")

	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	log := logtest.Open(t, db.Pool)
	logtest.Append(t, log, logtest.Events("E"))
	db.Exec(`SET LOCAL citus.enable_unsafe_triggers = on; SELECT create_distributed_table('dcb.tags', 'tag')`)
	refusesAll(t, db, log, "not as one schema")
}

func TestCitusRefusesALogThatOldSQLReaches(t *testing.T) {
	for _, kind := range []string{"--bridge", "--cutover"} {
		db := pgtest.New(t)
		db.Exec(fixture.Ledger(20))
		onLedger(t, db, "run").exits(0)
		_, err := db.Pool.Exec(t.Context(), `SELECT dcb.distribute()`)
		pgtest.Fails(t, err, nil, "cannot be distributed")

		onLedger(t, db, "run", kind).exits(0)
		_, err = db.Pool.Exec(t.Context(), `SELECT dcb.distribute()`)
		pgtest.Fails(t, err, nil, "cannot be distributed", "a bridge or a view")
		log := logtest.Open(t, db.Pool)
		db.Exec(distributeByHand)
		refusesAll(t, db, log, "a bridge or a view")

		if _, err = db.Pool.Exec(t.Context(), `SELECT dcb.undistribute()`); kind == "--cutover" {
			pgtest.Fails(t, err, nil, "pg_dump")
			continue
		}
		pgtest.Must(t, err)
		db.Exec(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload) VALUES ('new', 0, 'E', '{}')`)
		pgtest.Equal(t, len(logtest.All(t, log)), 21)
	}
}

func TestCitusKeepsAMigratedLogWithItsRulesAndLinks(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(20))
	onLedger(t, db, "run", "--cutover", "--reject-legacy-writes").exits(0)
	backfill(t, db.URL, "tag", "add", "owner=$.owner").exits(0)
	db.Exec(`
		INSERT INTO dcb.events (position, id, recorded_at, type, tags, versions, data)
		SELECT 100, gen_random_uuid(), now(), '$tributary-link', '{stream:links}', '{0}',
		       convert_to(to_json(id)::text, 'UTF8') FROM dcb.events WHERE position = 1;
		INSERT INTO dcb.tags (position, version, tag, type) VALUES (100, 0, 'stream:links', '$tributary-link');
		SELECT dcb.distribute()`)
	log := logtest.Open(t, db.Pool)
	count := func(item dcb.Item) int { return len(pgtest.Collect(t, log.Read(t.Context(), dcb.Query{item}))) }
	pgtest.Equal(t, count(dcb.Item{Tags: []string{"stream:links"}, Types: []string{"Opened"}}), 1)
	pgtest.Equal(t, count(dcb.Item{Tags: []string{"stream:links"}, Types: []string{"Credited"}}), 0)
	logtest.Append(t, log, []dcb.Event{{Type: "E", Data: []byte(`{"owner": "o1"}`)}})
	pgtest.Equal(t, count(dcb.Item{Tags: []string{"owner:o1"}}), 11)

	backfill(t, db.URL, "read").exits(0).prints("owner:o1")
	backfill(t, db.URL, "tag", "add", "cents=$.cents").exits(1).logs(`SELECT "dcb".undistribute()`)
	db.Exec(`SELECT dcb.undistribute()`)
	backfill(t, db.URL, "tag", "add", "cents=$.cents").exits(0)
	db.Exec(`SELECT dcb.distribute()`)
	pgtest.Equal(t, count(dcb.Item{Tags: []string{"cents:7"}}), 1)
}

func TestCitusFinishesALogThatWasDistributedByHand(t *testing.T) {
	db := pgtest.New(t)
	pgtest.Must(t, migrations.Up(t.Context(), db.NewPool("citus.enable_schema_based_sharding", "on")))
	log := logtest.Open(t, db.Pool)
	logtest.Append(t, log, logtest.Events("E", "t"))
	db.Exec(distributeByHand)
	refusesAll(t, db, log, "call distribute()")

	db.Exec(`SELECT dcb.distribute()`)
	logtest.Append(t, log, logtest.Events("E", "t"))
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"t"}}}))), 2)
	moveLog(t, db, "auto")
}

func TestCitusGetsTheFunctionsOfAnUpgrade(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`CREATE OR REPLACE FUNCTION dcb.require_whole(events regclass) RETURNS boolean
		LANGUAGE plpgsql AS $$ BEGIN RAISE 'the old function'; END $$`)
	script, err := migrations.SQL(db.Int(`SELECT max(version_id) FROM dcb.tributary_version`))
	pgtest.Must(t, err)
	db.Exec(script)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 1)
}

func TestCitusRefusesADistributedLegacyTable(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(20))
	db.Exec(`SELECT create_reference_table('ledger')`)
	onLedger(t, db, "run").exits(2).logs("is distributed by Citus")
}

func TestCitusTakesAMigratedLogOnceOldSQLAndLeftOutRowsHaveGone(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(20) + `ALTER TABLE ledger ADD xid bigint DEFAULT txid_current()`)
	onLedger(t, db, "run", "--cutover", "--where", "global_position < 19").exits(0)
	for _, step := range [][2]string{{"a bridge or a view", `DROP VIEW ledger`}, {"left out", `DROP TABLE ledger_legacy`}} {
		_, err := db.Pool.Exec(t.Context(), `SELECT dcb.distribute()`)
		pgtest.Fails(t, err, nil, "TR011", step[0])
		db.Exec(step[1] + ` CASCADE`)
	}
	log := logtest.Open(t, db.Pool)
	for n, function := range []string{"distribute", "undistribute"} {
		db.Exec(`SELECT dcb.` + function + `()`)
		logtest.Append(t, log, logtest.Events("E", "stream:new"))
		pgtest.Equal(t, len(logtest.All(t, log)), 19+n)
	}
}

func TestCitusDropsNothingOfTheUsersToUndistribute(t *testing.T) {
	db, log := logtest.New(t)
	for object, sql := range map[string][2]string{
		"function mine.f()": {
			`CREATE FUNCTION mine.f() RETURNS SETOF dcb.events LANGUAGE plpgsql AS 'BEGIN END'`, `DROP FUNCTION mine.f`,
		},
		"column e of mine.kept": {`CREATE TABLE mine.kept (e dcb.events)`, `DROP TABLE mine.kept`},
		"index mine.i": {
			`CREATE MATERIALIZED VIEW mine.m AS SELECT type FROM dcb.events; CREATE INDEX i ON mine.m (type)`,
			`DROP MATERIALIZED VIEW mine.m`,
		},
		"the grants on column type of mine.w": {
			`CREATE VIEW mine.w AS SELECT type FROM dcb.events; GRANT SELECT (type) ON mine.w TO PUBLIC`,
			`DROP VIEW mine.w`,
		},
		"the grants on mine.v": {
			`CREATE VIEW mine.v AS SELECT type FROM dcb.events; GRANT SELECT ON mine.v TO PUBLIC`,
			`REVOKE ALL ON mine.v FROM PUBLIC`,
		},
	} {
		db.Exec(`CREATE SCHEMA IF NOT EXISTS mine; SET LOCAL client_min_messages = error;` + sql[0])
		_, err := db.Pool.Exec(t.Context(), `SELECT dcb.undistribute()`)
		pgtest.Fails(t, err, nil, "TR011", object)
		logtest.Append(t, log, logtest.Events("E"))
		db.Exec(sql[1])
	}
	db.Exec(`CREATE TABLE dcb.model (id bigint GENERATED ALWAYS AS IDENTITY (START 10 INCREMENT 5) PRIMARY KEY,
		                        n bigint GENERATED BY DEFAULT AS IDENTITY);
		COMMENT ON TABLE dcb.model IS 'it''s mine'; COMMENT ON COLUMN mine.v.type IS 'so is this'`)
	db.Exec(`INSERT INTO dcb.model (n) VALUES (0), (0); SELECT dcb.mend_tags()`)
	db.Exec(`SELECT dcb.undistribute()`)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM mine.v`), 5)
	pgtest.Equal(t, db.Text(`INSERT INTO dcb.model DEFAULT VALUES RETURNING id || ' ' || n`), "20 1")
	pgtest.Equal(t, db.Text(`SELECT obj_description('dcb.model'::regclass) || ', ' ||
		col_description('mine.v'::regclass, 1)`), "it's mine, so is this")
	db.Exec(`INSERT INTO dcb.tributary_version (version_id, is_applied) VALUES (999, true)`)
}
