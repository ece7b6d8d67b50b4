package mirror

import (
	"context"
	"math"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// Reconcile verifies the copy up to its checkpoint. Where a range differs, it repairs it and compares
// again in the same snapshot, so the table's writers cannot get in between. It returns the number of
// events whose rows had been updated or deleted.
func (c Copier) Reconcile(ctx context.Context) (changed int64, err error) {
	result, repaired := tally{Pair: c.Pair}, tally{Pair: c.Pair}
	visit := func(ctx context.Context, sc scope) error {
		first := tally{Pair: c.Pair}
		if err := first.compare(ctx, sc); err != nil || first.Differences == 0 {
			result.Rows += first.Rows
			return err
		}
		if err := c.repair(ctx, sc, &repaired); err != nil {
			return err
		}
		return result.compare(ctx, sc)
	}
	err = walk{tally: &result, lastRow: c.State.Checkpoint, lastEvent: math.MaxInt64, visit: visit}.run(ctx)
	if repaired.Differences > 0 {
		c.Found.SetWarning(finding.Finding{
			Code:    "repaired",
			Message: "rows were updated or deleted after they were copied, and the copy has been repaired",
			Remedy:  "make sure that nothing needs to change rows after cutover, when that is refused",
			Rows:    repaired.Differences, Examples: repaired.First,
		})
	}
	if err != nil {
		return 0, err
	}
	return repaired.Differences, c.Found.Verdict(result.Comparison, "copy afresh with "+c.Afresh)
}

// repair revises or removes the scope's events that do not match a row, and adds the rows that the log then lacks.
func (c Copier) repair(ctx context.Context, sc scope, repaired *tally) error {
	const (
		stale  = "pg_temp.tributary_stale"
		former = `(SELECT min(event) FROM ` + stale + ` old WHERE old.stream = r.stream AND old.version = r.version)`
	)
	// Without likenesses, a revised event takes all that its row has.
	columns, _ := c.Source.Likenesses(c.Log)
	err := c.makeRoom(ctx, sc.Rows)
	if err == nil {
		remove := c.sql().over("remove_stale", sc.scanned())
		err = c.Conn.Run(ctx, remove+";\n"+c.sql().revise(sc, columns, c.NewColumns))
	}
	if err == nil {
		err = repaired.note(ctx, `TABLE `+stale)
	}
	if err == nil {
		err = c.insertMissing(ctx, sc.brake.On(sc.Rows), former)
	}
	if err != nil {
		return err
	}
	return c.Conn.Run(ctx, `DROP TABLE `+stale)
}
