package migrate_test

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestOddValuesSurviveTheViewAndTheRollback(t *testing.T) {
	t.Parallel()
	const rows = `INSERT INTO odd (stream, version, type, data, event_id, created_at, recorded_at, context, raw, scores,
		notes) VALUES
		('a', :v, 'E', '1', NULL, '2025-03-30 02:30', NULL, 'null', ' 1 ', '[0:1]={7,8}', '{"null",NULL}'),
		('b', :v, 'E', '1', CASE :v WHEN 0 THEN '00000000-0000-0000-0000-000000000000'::uuid END, '2025-10-26 02:30',
		now(), NULL, '"x"', '{}', NULL);`
	db := load(t, `CREATE TABLE odd (
		id bigserial PRIMARY KEY, stream text, version int, type text, data jsonb, event_id uuid, created_at timestamp,
		recorded_at timestamptz,
		context jsonb, raw json, scores int[], notes jsonb[], UNIQUE (stream, version));`+
		strings.ReplaceAll(rows, ":v", "0"))
	config := migrate.Config{Table: "odd", TimeZone: "Europe/Berlin"}
	before := picture(db, "odd")
	migrated(t, db, config)
	pgtest.Equal(t, picture(db, "odd"), before)

	written := db.Text(`WITH new AS (` + strings.TrimSuffix(strings.ReplaceAll(rows, ":v", "1"), ";") +
		` RETURNING *) SELECT string_agg(new::text, ' ' ORDER BY id) FROM new`)
	const newRows = `SELECT string_agg(odd::text, ' ' ORDER BY id) FROM odd WHERE version = 1`
	pgtest.Equal(t, db.Text(newRows), written)
	rollBack(t, db, config)
	pgtest.Equal(t, db.Text(newRows), written)
}

func TestViewShowsWhatTheTableFilledInAtRollback(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(10)+`ALTER TABLE ledger ADD nonce uuid NOT NULL DEFAULT gen_random_uuid()`)
	_, store := migrated(t, db, ledger)
	appendTo(t, store, "new", streams.NoStream)
	rollBack(t, db, ledger)
	before := picture(db, "ledger")
	migrated(t, db, ledger)
	pgtest.Equal(t, picture(db, "ledger"), before)
}
