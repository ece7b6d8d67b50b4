package migrate_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestRunningAgainRepairsTheCopy(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]migrate.Config{
		"positions kept": {Table: "ledger", Tags: []string{"owner=$.owner"}},
		"renumbered":     {Table: "ledger", Renumber: true},
		"no positions":   {Table: "ledger", Map: fields{"position": "NULL"}},
	} {
		t.Run(name, func(t *testing.T) {
			db := load(t, fixture.Ledger(20))
			run(t, db, config)
			run(t, db, migrate.Config{Table: "ledger", Tags: []string{"cents=$.cents"}})
			db.Exec(`UPDATE ledger SET payload = '{"owner": "x"}' WHERE global_position = 3;
				DELETE FROM ledger WHERE global_position = 4;` + insertInto + `('new', 0, 'E', '{}')`)

			report := run(t, db, ledger)
			pgtest.Equal(t, report.Verification, &migrate.Verification{Rows: 20})
			pgtest.Equal(t, report.Copy, &migrate.Copy{Copied: 20, Total: 20})
			pgtest.Equal(t, report.Warnings[len(report.Warnings)-1].Rows, 2)
			pgtest.Equal(t, db.Text(`SELECT convert_from(data, 'UTF8') FROM dcb.events WHERE position = 3`),
				`{"owner": "x"}`)
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.tags WHERE tag IN ('cents:2', 'cents:3')`), 0)
		})
	}
}

func TestPassEndsAlthoughWritersOutrunIt(t *testing.T) {
	t.Parallel()
	db, written := load(t, fixture.Ledger(20)), 0
	report := run(t, db, migrate.Config{Table: "ledger", BatchSize: 5, Progress: func(p migrate.Progress) {
		written++
		db.Exec(fmt.Sprintf(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
			SELECT 'fast-%d', n, 'E', '{}' FROM generate_series(0, 9) n`, written))
		if p.Step == "copying" {
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_stat_activity
				WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
				AND backend_xmin IS NOT NULL`), 0)
		}
	}})
	pgtest.Equal(t, report.Phase, migrate.PhaseVerified)
	pgtest.Equal(t, report.Copy.Copied, 30)
}

// follow starts a run that follows, and returns a function that waits for its end.
func follow(ctx context.Context, t *testing.T, db *pgtest.DB) func() migrate.Report {
	t.Helper()
	var (
		report          migrate.Report
		err             error
		following, done = make(chan struct{}, 1), make(chan struct{})
	)
	go func() {
		defer close(done)
		config := migrate.Config{Table: "ledger", Follow: true, Progress: func(p migrate.Progress) {
			if p.Step == "following" && len(following) == 0 {
				following <- struct{}{}
			}
		}}
		report, err = migrate.Run(ctx, db.Pool, config)
	}()
	select {
	case <-following:
	case <-done:
		t.Fatalf("the run ended before it followed: %v", err)
	}
	return func() migrate.Report {
		<-done
		pgtest.Must(t, err)
		return report
	}
}

func TestFollowingFindsLateRowsAndHandsOver(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	copied := func(stream string) func() bool {
		return func() bool { return db.Int(`SELECT count(*) FROM dcb.tags WHERE tag = 'stream:`+stream+`'`) == 1 }
	}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	wait := follow(ctx, t, db)
	slow := db.Hold(insertInto + `('slow', 0, 'E', '{}')`)
	db.Exec(insertInto + `('fast', 0, 'E', '{}')`)
	pgtest.Await(t, "the new row", copied("fast"))
	pgtest.Must(t, slow.Commit(t.Context()))
	pgtest.Await(t, "the late row", copied("slow"))
	interrupt()
	pgtest.Equal(t, wait().Next, "backfill bridge --table public.ledger")

	wait = follow(t.Context(), t, db)
	report, err := migrate.Cutover(t.Context(), db.Pool, ledger)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Copy.Copied, 22)
	pgtest.Equal(t, codes(wait().Warnings), []string{"handed_over"})
}
