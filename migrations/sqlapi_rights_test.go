package migrations_test

import (
	"database/sql"
	"testing"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func TestSQLRoleHasOnlyTheTwoFunctions(t *testing.T) {
	db, c := bridged(t)
	for _, statement := range []string{
		`SELECT FROM dcb.events`, `SELECT FROM dcb.log`, `SELECT FROM ledger`, `INSERT INTO dcb.events DEFAULT VALUES`,
		`INSERT INTO dcb.tags DEFAULT VALUES`, `UPDATE dcb.store SET writable = false`, `DELETE FROM dcb.queue`,
		`SELECT dcb.append_group(request, payloads) FROM dcb.parse_group('{}') request, decode('', 'hex') payloads`,
	} {
		c.fails(statement, "42501")
	}
	db.Exec(`REVOKE EXECUTE ON FUNCTION dcb.append_events FROM ` + c.role)
	c.fails(appending(oneEvent), "42501", "append_events")
	c.gives(countAll, "0")
	db.Exec(`REVOKE EXECUTE ON FUNCTION dcb.read_events FROM ` + c.role)
	c.fails(countAll, "42501", "read_events")
}

func TestSQLGrantsAreOnlyThoseGivenByName(t *testing.T) {
	db := pgtest.New(t)
	owner, pool := db.NewRole()
	reader, _ := db.NewRole()
	db.Exec(`CREATE SCHEMA dcb AUTHORIZATION ` + owner + `;
		ALTER DEFAULT PRIVILEGES FOR ROLE ` + owner + ` GRANT EXECUTE ON FUNCTIONS TO ` + reader)
	installReleased(t, pool)
	pgtest.Must(t, migrations.Up(t.Context(), pool))
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM unnest('{dcb.append_events, dcb.read_events}'::regproc[]) f
		WHERE has_function_privilege('`+reader+`', f, 'EXECUTE')`), 0)

	c := newClient(t, db)
	script, err := migrations.SQL(schema.Latest)
	pgtest.Must(t, err)
	_, err = pool.Exec(t.Context(), script)
	pgtest.Must(t, err)
	db.Exec(`REVOKE EXECUTE ON ALL ROUTINES IN SCHEMA dcb FROM PUBLIC`)
	c.gives(appending(oneEvent), "1")
	c.gives(countAll, "1")
}

func TestSQLIgnoresTheCallersObjectsAndSettings(t *testing.T) {
	db, c := bridged(t)
	db.Exec(`CREATE SCHEMA mine AUTHORIZATION ` + c.role + `;` + oldRows("s", 0))
	tx := c.begin(sql.LevelReadCommitted)
	_, err := tx.tx.ExecContext(t.Context(), `
		CREATE TEMP TABLE events (); CREATE TEMP TABLE tags (); CREATE TEMP TABLE gate (); CREATE TEMP TABLE store ();
		CREATE TEMP TABLE queue (); CREATE TEMP TABLE ledger (); CREATE TEMP TABLE whole_events ();
		CREATE TEMP TABLE verdict (); CREATE TEMP TABLE new_event (); CREATE TEMP TABLE pg_locks ();
		CREATE DOMAIN pg_temp.json AS int; CREATE DOMAIN pg_temp.text AS int; CREATE DOMAIN pg_temp.uuid AS int;
		CREATE FUNCTION mine.require_fresh() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE 'mine'; END $$;
		CREATE FUNCTION mine.gen_random_uuid() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE 'mine'; END $$;
		CREATE TYPE mine.wrapped AS ENUM ('x');
		CREATE FUNCTION mine.unwrap(mine.wrapped) RETURNS pg_catalog.json
		LANGUAGE plpgsql AS $$ BEGIN RAISE 'mine'; END $$;
		CREATE CAST (mine.wrapped AS pg_catalog.json) WITH FUNCTION mine.unwrap AS IMPLICIT;
		SET LOCAL search_path = pg_temp, mine, pg_catalog;
		SET LOCAL standard_conforming_strings = off; SET LOCAL array_nulls = off; SET LOCAL bytea_output = escape;
		SET LOCAL DateStyle = 'SQL, DMY'; SET LOCAL TimeZone = 'Asia/Tokyo'; SET LOCAL IntervalStyle = sql_standard`)
	pgtest.Must(t, err)
	tx.gives(countAll, "1")
	_, err = tx.try(appending(`$1, $2 COLLATE "POSIX"`),
		`[{"type": "\u0045", "tags": ["stream:s"], "data": {}, "occurred_at": "2020-01-02T03:04:05.6789019Z"}]`,
		`[{"tags": ["none"]}]`)
	pgtest.Must(t, err)
	tx.gives(`SAVEPOINT s`, "")
	tx.fails(appending(`'x'::mine.wrapped`), "22023", "give text, json or jsonb")
	tx.gives(`ROLLBACK TO s`, "")
	tx.fails(`SELECT dcb.read_events('x'::mine.wrapped)`, "22023", "give text, json or jsonb")
	tx.gives(`ROLLBACK TO s`, "")
	pgtest.Must(t, tx.tx.Commit())

	stored := logtest.All(t, logtest.Open(t, db.Pool))[1]
	pgtest.Equal(t, stored.Type+" "+stored.OccurredAt.String(), "E 2020-01-02 03:04:05.678901 +0000 UTC")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger`), 2)
}
