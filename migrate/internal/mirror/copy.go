package mirror

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

const staged = "pg_temp.tributary_staged"

// Copier brings rows into the log. They never leave the server.
type Copier struct {
	Pair
	// Checks are what the coming switch asks of each row, beyond what the log does.
	Checks []source.Check
	// Afresh is the command that would begin another copy.
	Afresh string
	// NewColumns is set if the table's unmapped columns are not those of the last run.
	NewColumns bool
}

// Copy takes the rows that are there now, in batches.
//
// Where an index serves the positions, it walks them from the checkpoint, and leaves rows that commit
// late to Reconcile. Otherwise it stages the rows that the log lacks in a temporary table.
func (c Copier) Copy(ctx context.Context) error {
	pass := c.copyStaged
	if c.Source.Ranged() {
		pass = c.copyByIndex
	}
	if err := pass(ctx); err != nil {
		return fmt.Errorf("copy %s: %w", c.Source.Origin, err)
	}
	return nil
}

func (c Copier) copyByIndex(ctx context.Context) error {
	// A fixed end lets the pass finish, however fast the writers are.
	all := c.Source.Rows()
	var end int64
	if err := c.Conn.QueryRow(ctx, `SELECT coalesce(max(position), 0) FROM `+all+` source`).Scan(&end); err != nil {
		return err
	}
	rows := fmt.Sprintf(`(SELECT * FROM %s source WHERE position > %d AND position <= %d)`,
		all, c.State.Checkpoint, end)
	if err := c.makeRoom(ctx, rows); err != nil {
		return err
	}
	from := `(SELECT position AS target, * FROM ` + rows + ` source)`
	if err := c.copyTwoAtOnce(ctx, from); err != nil {
		return err
	}
	return c.copyBatches(ctx, from, c.State.Checkpoint)
}

func (c Copier) copyStaged(ctx context.Context) error {
	c.Progress("staging", 0, 0)
	if err := c.makeRoom(ctx, c.inStreams(c.Source.Rows())); err != nil {
		return err
	}
	missing := c.sql().missing(c.Conn.Brake().On(c.inStreams(c.Source.Rows())), "NULL", c.State.Checkpoint)
	result, err := c.Conn.Exec(ctx, `CREATE TABLE `+staged+` AS `+missing)
	if err == nil && result.RowsAffected() > 0 {
		err = c.copyUnlessMoved(ctx)
	}
	if err != nil {
		return err
	}
	return c.Conn.Run(ctx, `DROP TABLE `+staged)
}

// copyUnlessMoved leaves the staged rows to Reconcile if one has been copied under another stream or version.
// That event must go first, and the rows after it in its stream must not overtake it.
func (c Copier) copyUnlessMoved(ctx context.Context) error {
	if err := c.Conn.Run(ctx, `CREATE INDEX ON `+staged+` (target); ANALYZE `+staged+` (target)`); err != nil {
		return err
	}
	var moved bool
	err := c.Conn.QueryRow(ctx, `SELECT count(*) > 0 FROM `+staged+` JOIN `+c.Log.Qualify("events")+` USING (id)`).
		Scan(&moved)
	if err != nil || moved {
		return err
	}
	return c.copyBatches(ctx, staged, 0)
}

func (c Copier) copyBatches(ctx context.Context, from string, after int64) error {
	// For the rows that have come since the table was counted.
	const recount = `UPDATE %s.backfill SET total = copied + (SELECT count(*) FROM %s r WHERE target > %d)`
	pace := c.Pace.Start(c.Conn)
	c.Progress("copying", c.State.Copied, c.State.Total)
	for {
		size, last, err := c.insert(ctx, c.batch(from, after))
		if err != nil {
			return err
		}
		if size == c.Pace.BatchSize && c.State.Copied >= c.State.Total {
			if err := c.State.save(ctx, c.Env, fmt.Sprintf(recount, c.Log, from, last)); err != nil {
				return err
			}
		}
		c.Progress("copying", c.State.Copied, c.State.Total)
		if err := pace(ctx, size); err != nil || size < c.Pace.BatchSize {
			return err
		}
		after = last
	}
}

func (c Copier) batch(from string, after int64) string {
	return fmt.Sprintf(`(SELECT * FROM %s r WHERE target > %d ORDER BY target LIMIT %d)`, from, after, c.Pace.BatchSize)
}

func (c Copier) insert(ctx context.Context, rows string) (size int, last int64, err error) {
	st := *c.State
	err = c.Conn.QueryRow(ctx, c.sql().insert(rows, c.Checks)).Scan(&size, &last, &st.Checkpoint, &st.Copied, &st.Total)
	if err == nil {
		pg.Set(c.Conn, c.State, st)
	}
	return size, last, err
}

func (c Copier) insertMissing(ctx context.Context, rows, former string) error {
	_, _, err := c.insert(ctx, c.sql().missing(rows, former, c.State.Checkpoint))
	return err
}

// Take copies a few rows, given as by source.Over, and compares them with their events.
// It reads only those rows of the table and of the log.
func (c Copier) Take(ctx context.Context, rows string) error {
	if err := c.makeRoom(ctx, rows); err != nil {
		return err
	}
	if err := c.insertMissing(ctx, rows, "NULL"); err != nil {
		return err
	}
	t := tally{Pair: c.Pair}
	err := t.compare(ctx, scope{Rows: rows, Events: c.sql().over("events_of_rows", scope{Rows: rows})})
	if err == nil {
		err = t.note(ctx, c.sql().over("rows_out_of_order", scope{Rows: rows}))
	}
	if err != nil || t.Differences == 0 {
		return err
	}
	return c.Found.Verdict(t.Comparison, "nothing was switched; run the command again")
}

// makeRoom handles the events that a rollback left in the log, where the table has since given their
// versions to rows. The table is the truth, so unless the row is the event's own, put back by its owner, the event
// leaves that stream. It stays in the log.
func (c Copier) makeRoom(ctx context.Context, rows string) error {
	if !c.State.Left {
		return nil
	}
	if err := c.Conn.Run(ctx, `SET tributary.discard = on`); err != nil {
		return err
	}
	displaced, err := c.Conn.Exec(ctx, c.sql().over("make_room", scope{Rows: rows}))
	if displaced.RowsAffected() > 0 {
		c.Found.Warn("displaced", "the table has reused the versions of events that the rollback left in the log, "+
			"so those have left their streams", "find them by their new tags, which begin with former-stream:")
	}
	return err
}
