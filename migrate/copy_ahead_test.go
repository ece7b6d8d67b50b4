package migrate_test

import (
	"context"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// A large first copy runs two batches at once. Whichever fails, the log holds just the rows up to the checkpoint.
func TestTwoBatchesAtOnceCommitInOrder(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(50_500))
	nth := func(n string) string {
		return db.Text(`SELECT global_position::text FROM ledger l ORDER BY l.global_position OFFSET ` + n + ` LIMIT 1`)
	}
	holds := func(rows int64) {
		t.Helper()
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), rows)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.tags`), rows)
		pgtest.Equal(t, db.Int(`SELECT copied FROM dcb.backfill`), rows)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger, dcb.backfill WHERE global_position <= checkpoint`), rows)
	}
	// Each breaks a row that has passed the checks: in the first connection's batch, and then in the second's.
	for _, c := range []struct {
		position string
		copied   int64
	}{{nth("2500"), 2000}, {nth("5500"), 5000}} {
		update := `UPDATE ledger SET event_type = CASE event_type WHEN '' THEN 'E' ELSE '' END WHERE global_position = `
		config := during(db, "ledger", "copying", update+c.position)
		config.Cutover, config.BatchSize = false, 1000
		_, err := migrate.Run(t.Context(), db.Pool, config)
		pgtest.Fails(t, err, migrate.ErrRefused)
		holds(c.copied)
		db.Exec(update + c.position)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var steps []int64
	_, err := migrate.Run(ctx, db.NewPool("pool_max_conns", "1"), migrate.Config{
		Table: "ledger", BatchSize: 1000, Progress: func(p migrate.Progress) {
			if p.Step == "copying" {
				if steps = append(steps, p.Done); len(steps) == 3 {
					cancel()
				}
			}
		},
	})
	pgtest.Fails(t, err, context.Canceled)
	pgtest.Equal(t, steps, []int64{5000, 7000, 9000})
	holds(9000)

	// With no second connection to be had, the first does it all.
	role, pool := ledgersOwner(db)
	db.Exec(`GRANT ALL ON SCHEMA dcb TO ` + role + `; ALTER ROLE ` + role + ` CONNECTION LIMIT 1`)
	db.Exec(db.Text(`SELECT string_agg(format('ALTER TABLE dcb.%I OWNER TO `+role+`', tablename), ';')
		FROM pg_tables WHERE schemaname = 'dcb'`) + `; GRANT ALL ON ALL FUNCTIONS IN SCHEMA dcb TO ` + role)
	report, err := migrate.Run(t.Context(), pool, ledger)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Verification.Rows, 50_500)
	holds(50_500)
}
