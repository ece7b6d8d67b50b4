package handover

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

const captureFunction = "capture_legacy_write"

// capture notes where new rows land, by a trigger, while a cutover verifies. Under the lock only those need a
// look, and their physical addresses find them whatever indexes the table has.
type capture struct {
	mirror.Copier
	// storage is what those addresses rely on.
	storage catalog.Fingerprint
	// onlyWatches is set where something else brings the new rows into the log.
	onlyWatches bool
}

func captureSQL(tables catalog.Members, log pg.Log) string {
	key := log.LockKey("capture")
	trigger := Trigger{
		Purpose: "capture", When: "AFTER INSERT OR UPDATE OR DELETE", ForEach: "ROW",
		Function: captureFunction, Argument: fmt.Sprint(key),
	}
	return fmt.Sprintf("TRUNCATE %s.captured; SELECT pg_advisory_lock(%d);\n", log, key) + trigger.On(tables, log)
}

func startCapture(ctx context.Context, copier mirror.Copier, tables catalog.Members) (*capture, error) {
	c := &capture{Copier: copier}
	c.Progress("watching writes", 0, 0)
	return c, c.Locks.Patiently(ctx, c.Source.Target(), func() error {
		return c.Conn.Transaction(ctx, pgx.ReadCommitted, func() (err error) {
			// The lock waits out every writer that the trigger would miss.
			if err := c.Locks.Tables(ctx, []string{c.Source.Quoted}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			if err := c.Source.Recheck(ctx, c.Conn); err != nil {
				return err
			}
			if err := c.Conn.Run(ctx, captureSQL(tables, c.Log)); err != nil {
				return err
			}
			c.storage, err = c.Source.Storage(ctx, c.Conn)
			return err
		})
	})
}

// abandon tidies up after a cutover that failed. If the lock does not come, the trigger stays, and does nothing.
func (c *capture) abandon(ctx context.Context) {
	_ = c.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := c.Locks.Stall(ctx, `LOCK TABLE `+c.Source.Quoted+` IN ACCESS EXCLUSIVE MODE`); err != nil {
			return err
		}
		return DropTriggers(ctx, c.Env, captureFunction)
	})
}

// drainSlowly takes batches at the rate, for as long as that gains on the writers. Where the log numbers the rows,
// a part of them could overtake earlier versions, so it leaves all to drain.
func (c *capture) drainSlowly(ctx context.Context) error {
	if c.Pace.MaxRate == 0 || c.onlyWatches || !c.Source.KeepsPositions() {
		return nil
	}
	pace, size := c.Pace.Start(c.Conn), c.Pace.BatchSize
	for before := math.MaxInt; ; {
		var waiting int
		if err := c.Conn.QueryRow(ctx, `SELECT count(*) FROM `+c.Log.Qualify("captured")).Scan(&waiting); err != nil {
			return err
		}
		if waiting <= size || waiting > before/10*9 {
			return nil
		}
		for done := 0; done < waiting; done += size {
			c.Progress("catching up", int64(done), int64(waiting))
			if _, err := c.take(ctx, fmt.Sprint(size)); err != nil {
				return err
			}
			if err := pace(ctx, size); err != nil {
				return err
			}
		}
		before = waiting
	}
}

// drain copies and verifies the captured rows, and returns how many there were.
func (c *capture) drain(ctx context.Context) (int64, error) { return c.take(ctx, "ALL") }

// take is drain with an SQL limit.
func (c *capture) take(ctx context.Context, limit string) (rows int64, err error) {
	err = c.Conn.Transaction(ctx, pgx.RepeatableRead, func() error {
		var (
			captured = c.Log.Qualify("captured")
			changed  bool
			last     string
		)
		err := c.Conn.QueryRow(ctx, `SELECT count(*), count(*) > count(tid), coalesce(max(ctid)::text, '')
			FROM (SELECT ctid, tid FROM `+captured+` ORDER BY ctid LIMIT `+limit+`) firsts`).
			Scan(&rows, &changed, &last)
		if changed {
			return c.changedMeanwhile("rows were updated or deleted")
		}
		if err != nil || rows == 0 {
			return err
		}
		if captured += ` WHERE ctid <= ` + pg.Literal(last); c.onlyWatches {
			return c.Conn.Run(ctx, `DELETE FROM `+captured)
		}
		// Whatever the statistics say, nothing here may scan a whole table.
		if err := c.Conn.Run(ctx, `SET LOCAL enable_seqscan = off`); err != nil {
			return err
		}
		// In another partition the same address is another row. Looking at that too does no harm.
		noted := c.Source.Over(c.Source.Quoted, `ctid = ANY (ARRAY(SELECT tid FROM `+captured+`))`)
		if err := c.Take(ctx, noted); err != nil {
			return err
		}
		return c.Conn.Run(ctx, `DELETE FROM `+captured+`; RESET enable_seqscan`)
	})
	return rows, err
}

// finish takes the last rows, now that the table holds still.
func (c *capture) finish(ctx context.Context) error {
	changes, err := c.storage.Changes(ctx, c.Conn)
	if err != nil {
		return err
	}
	if changes != "" {
		return c.changedMeanwhile("rows may have changed unseen (" + changes + ")")
	}
	_, err = c.drain(ctx)
	return err
}

func (c *capture) changedMeanwhile(what string) error {
	return fmt.Errorf("%w: %s in %s during the cutover, so nothing was switched; "+
		"stop what does that, since it is refused after cutover, and run the command again; or use backfill bridge",
		finding.ErrDiffers, what, c.Source.Origin)
}
