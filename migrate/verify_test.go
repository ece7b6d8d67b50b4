package migrate_test

import (
	"fmt"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// The row at position 5 is version 2 of account-0.
var damages = []struct{ sql, found string }{
	{`UPDATE dcb.events SET data = data || ' ' WHERE position = 5`, "version 2, position 5: differs in data"},
	{`UPDATE dcb.events SET metadata = '' WHERE position = 4`, "position 4: differs in metadata"},
	{`UPDATE dcb.events SET type = 'X', id = gen_random_uuid() WHERE position = 5`, "differs in type, id"},
	{`UPDATE dcb.events SET occurred_at = NULL WHERE position = 5`, "differs in occurred_at"},
	{`UPDATE dcb.events SET recorded_at = recorded_at + '1 microsecond' WHERE position=5`, "differs in recorded_at"},
	{`UPDATE dcb.events SET extra = NULL WHERE position = 5`, "differs in extra"},
	{`UPDATE dcb.events SET tags = tags || '{x}' WHERE position = 5`, "differs in tags"},
	{`UPDATE dcb.events SET versions = '{99}' WHERE position = 5`, "position 5"},
	{`UPDATE dcb.events SET position = 25 WHERE position = 5`, "position 5"},
	{`DELETE FROM dcb.events WHERE position = 5`, "position 5: missing from the log"},
	{`DELETE FROM dcb.tags WHERE position = 5`, `lacks the tag "stream:account-0"`},
	{`UPDATE dcb.tags SET version = 99 WHERE position = 5`, "another version or type"},
	{`UPDATE dcb.tags SET type = 'X' WHERE position = 5`, "another version or type"},
	{`INSERT INTO dcb.tags (position, tag, type) VALUES (5, 'x', 'Credited')`, `has a tag "x" that no event has`},
	{`UPDATE ledger SET payload = '{}' WHERE global_position = 5`, "position 5: differs in data"},
	{`UPDATE ledger SET metadata = NULL WHERE global_position = 5`, "differs in metadata"},
	{`UPDATE ledger SET event_type = 'X' WHERE global_position = 5`, "differs in type"},
	{
		`UPDATE ledger SET occurred_at = now(), stored_at = now() WHERE global_position = 5`,
		"differs in occurred_at, recorded_at",
	},
	{`UPDATE ledger SET note = 'x' WHERE global_position = 5`, "differs in extra"},
	{`UPDATE ledger SET stream_id = 'x' WHERE global_position = 5`, "position 5"},
	{`UPDATE ledger SET sequence_number = 99 WHERE global_position = 5`, "position 5"},
	{`UPDATE ledger SET global_position = -5 WHERE global_position = 5`, "version 2"},
	{`DELETE FROM ledger WHERE global_position = 5`, "position 5: not in the table"},
	{`INSERT INTO ledger VALUES (99, 'new', 0, 'E', '{}')`, `"new", version 0, position 99: missing from the log`},
	{`INSERT INTO ledger SELECT * FROM ledger WHERE global_position = 5`, "2 rows of the table match this one event"},
}

func TestDamageToEitherSideIsFound(t *testing.T) {
	t.Parallel()
	for _, renumber := range []bool{false, true} {
		db := load(t, fixture.Ledger(20)+`
			ALTER TABLE ledger ADD note text, DROP CONSTRAINT ledger_pkey, DROP CONSTRAINT ledger_stream_version;
			CREATE INDEX ON ledger (global_position)`)
		run(t, db, migrate.Config{Table: "ledger", Renumber: renumber})
		db.Exec(`ALTER TABLE dcb.events DISABLE TRIGGER USER; ALTER TABLE dcb.tags DISABLE TRIGGER USER;
			CREATE SCHEMA saved`)
		var restore string
		for i, table := range []string{"ledger", "dcb.events", "dcb.tags"} {
			db.Exec(fmt.Sprintf(`CREATE TABLE saved.t%d AS TABLE %s`, i, table))
			restore += fmt.Sprintf(`DELETE FROM %[2]s; INSERT INTO %[2]s TABLE saved.t%[1]d;`, i, table)
		}
		for _, damage := range damages {
			db.Exec(damage.sql)
			report, err := migrate.Verify(t.Context(), db.Pool, ledger)
			pgtest.Fails(t, err, migrate.ErrDiffers)
			pgtest.Contains(t, fmt.Sprint(damage.sql, report.Verification.First), damage.found)
			db.Exec(restore)
		}
		report, err := migrate.Verify(t.Context(), db.Pool, ledger)
		pgtest.Must(t, err)
		pgtest.Equal(t, report.Verification, &migrate.Verification{Rows: 20})
	}
}

func TestEveryRangeIsComparedAndTheFirstDifferencesNamed(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(51_000))
	run(t, db, ledger)
	db.Exec(`UPDATE ledger SET event_type = 'X'
		WHERE global_position IN (SELECT global_position FROM ledger ORDER BY 1 OFFSET 49996 LIMIT 25)`)
	report, err := migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrDiffers, "position 50996")
	v := report.Verification
	pgtest.Equal(t, []int64{v.Rows, v.Differences, int64(len(v.First))}, []int64{51_000, 25, 10})
}

func TestVerifyAfterCutoverAllowsNewEventsOnly(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	_, store := migrated(t, db, ledger)
	appendTo(t, store, "account-0", 9)
	_, err := migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Must(t, err)

	db.Exec(`INSERT INTO dcb.events (position, id, recorded_at, type, tags, versions)
		VALUES (22, gen_random_uuid(), now(), 'Forged', '{}', '{}')`)
	_, err = migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrDiffers, "position 22: not in the table")
}
