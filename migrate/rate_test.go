package migrate_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// stopwatch adds up the time from each report of a step to the next report.
type stopwatch struct {
	spent map[string]time.Duration
	step  string
	since time.Time
}

func (w *stopwatch) note(p migrate.Progress) {
	if w.spent == nil {
		w.spent = map[string]time.Duration{}
	} else {
		w.spent[w.step] += time.Since(w.since)
	}
	w.step, w.since = p.Step, time.Now()
}

// slowed expects each step to have taken about as long as 200 rows do at 400 a second, or longer.
func (w *stopwatch) slowed(t *testing.T, steps ...string) {
	t.Helper()
	const least = 400 * time.Millisecond
	w.note(migrate.Progress{})
	for _, step := range steps {
		if w.spent[step] < least {
			t.Errorf("%s took %v, and the rate allows no less than %v", step, w.spent[step], least)
		}
	}
}

func TestRateSlowsEveryPhase(t *testing.T) {
	t.Parallel()
	for name, renumber := range map[string]bool{"by ranges": false, "in one snapshot": true} {
		t.Run(name, func(t *testing.T) {
			db, watch := load(t, fixture.Ledger(200)), new(stopwatch)
			config := migrate.Config{Table: "ledger", Renumber: renumber, MaxRate: 400, Progress: watch.note}
			pgtest.Equal(t, run(t, db, config).Verification.Rows, 200)
			watch.slowed(t, "checking", "copying", "verifying", "verifying tags")
			if renumber {
				watch.slowed(t, "staging")
			}

			// A slow pass finds and repairs the same.
			db.Exec(`UPDATE ledger SET event_type = 'Other' WHERE global_position = 77`)
			config.MaxRate = 4000
			_, err := migrate.Verify(t.Context(), db.Pool, config)
			pgtest.Fails(t, err, migrate.ErrDiffers)
			pgtest.Equal(t, slices.Contains(codes(run(t, db, config).Warnings), "repaired"), true)

			*watch, config.MaxRate = stopwatch{}, 400
			_, err = migrate.Cutover(t.Context(), db.Pool, config)
			pgtest.Must(t, err)
			watch.slowed(t, "checking", "verifying", "verifying tags")
		})
	}
}

func TestRateSlowsABridgesComparison(t *testing.T) {
	t.Parallel()
	db, watch := load(t, fixture.Ledger(200)), new(stopwatch)
	run(t, db, migrate.Config{Table: "ledger", Bridge: true})
	db.Exec(`DELETE FROM ledger WHERE global_position = 77`)
	config := migrate.Config{Table: "ledger", MaxRate: 400, Progress: watch.note}
	report, err := migrate.Bridge(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, slices.Contains(codes(report.Warnings), "accepted"), true)
	_, err = migrate.Verify(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	watch.slowed(t, "comparing", "verifying")
}

func TestRateGrowsIndexesWithTheCopy(t *testing.T) {
	t.Parallel()
	db, indexes := load(t, fixture.Ledger(50_000)), int64(0)
	migrated(t, db, migrate.Config{Table: "ledger", MaxRate: 1_000_000, Progress: func(p migrate.Progress) {
		if p.Step == "copying" && p.Done == 0 {
			indexes = db.Int(`SELECT count(*) FROM pg_indexes WHERE schemaname = 'dcb' AND tablename = 'tags'`)
		}
	}})
	pgtest.Equal(t, indexes, 4)
}

// manyRows is so many more for the ledger, in streams of ten.
func manyRows(n int) string {
	return fmt.Sprintf(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT 'more-' || n / 10, n %% 10, 'E', '{}' FROM generate_series(0, %d - 1) n`, n)
}

func TestRateSlowsCatchingUp(t *testing.T) {
	t.Parallel()
	db, watch := load(t, fixture.Ledger(20)), new(stopwatch)
	config := during(db, "ledger", "verifying tags", manyRows(205))
	insert := config.Progress
	config.MaxRate, config.Progress = 400, func(p migrate.Progress) {
		insert(p)
		watch.note(p)
	}
	_, store := migrated(t, db, config)
	watch.slowed(t, "catching up")
	pgtest.Equal(t, len(layout(t, store)), 225)
}

func TestABridgesBacklogIsToldOfAndAbsorbedAtTheRate(t *testing.T) {
	t.Parallel()
	db, watch := load(t, fixture.Ledger(20)), new(stopwatch)
	run(t, db, migrate.Config{Table: "ledger", Bridge: true})
	db.Exec(manyRows(4500))
	config := migrate.Config{Table: "ledger"}
	report, err := migrate.Verify(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, codes(report.Warnings), []string{"not_compared"})
	pgtest.Contains(t, report.Warnings[0].Message, "4500")

	_, err = migrate.Bridge(t.Context(), db.Pool, migrate.Config{Table: "ledger", MaxRate: 5000, Progress: watch.note})
	pgtest.Must(t, err)
	watch.slowed(t, "absorbing")
	report, err = migrate.Verify(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Verification.Rows, 4520)
	pgtest.Equal(t, codes(report.Warnings), nil)
}

func TestRestsOutlastAnIdleTimeout(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(2))
	run(t, db, migrate.Config{Table: "ledger"})
	db.Exec(manyRows(1))
	pool := db.NewPool("idle_session_timeout", "400ms")
	_, err := migrate.Run(t.Context(), pool, migrate.Config{Table: "ledger", MaxRate: 2})
	pgtest.Must(t, err)
}
