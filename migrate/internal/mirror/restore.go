package mirror

import (
	"context"
	"fmt"
	"math"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// A fence stops writes, but not DROP or ALTER. So a rollback does not take the table's history on trust.

// lostEvents lists the events whose rows the table no longer has.
const lostEvents = "pg_temp.tributary_lost"

// Inspect compares the table with the events up to the cutover, before the rollback's transaction. It notes the rows
// that are lost, and refuses rows that differ from the log, unless that may be left as it is.
func (r *Returner) Inspect(ctx context.Context) error {
	if err := r.Conn.Run(ctx, `CREATE TABLE `+lostEvents+` (position bigint PRIMARY KEY)`); err != nil {
		return err
	}
	all, other := tally{Pair: r.Pair, ignoreTags: true}, tally{Pair: r.Pair, ignoreTags: true}
	visit := func(ctx context.Context, sc scope) error {
		before := all.Differences
		if err := all.compare(ctx, sc); err != nil || all.Differences == before {
			return err
		}
		pairs := `(` + all.sql().over("pairs", sc) + `) pairs`
		err := r.Conn.Run(ctx, `INSERT INTO `+lostEvents+` SELECT event FROM `+pairs+` WHERE found IS NULL`)
		if err == nil {
			err = other.note(ctx, `SELECT * FROM `+pairs+` WHERE found AND detail IS NOT NULL`)
		}
		if err != nil {
			return err
		}
		return other.note(ctx, all.sql().over("repeated", sc))
	}
	history := walk{tally: &all, lastRow: math.MaxInt64, lastEvent: r.State.Floor, visit: visit}
	if err := history.rows(ctx); err != nil {
		return fmt.Errorf("compare %s with the log: %w", r.Source.Quoted, err)
	}
	if err := r.warnOfEarlierLeft(ctx); err != nil || other.Differences == 0 {
		return err
	}
	differs := finding.Finding{
		Code: "kept_table_differs", Message: r.Source.Quoted + " has been changed since the cutover",
		Rows: other.Differences, Examples: other.First,
	}
	if r.leaveInLog {
		differs.Remedy = "check those rows before the next run, which makes the log follow the table"
		r.Found.SetWarning(differs)
		return nil
	}
	differs.Remedy = "undo that change, or give --leave-in-log to roll back with the rows as they are"
	r.Found.SetProblem(differs)
	return r.Found.Refusal()
}

func (r *Returner) warnOfEarlierLeft(ctx context.Context) error {
	var n int64
	returned := r.Log.Qualify("returned")
	err := r.Conn.QueryRow(ctx, `SELECT count(*) FROM `+returned+` WHERE reason <> $1
		AND position NOT IN (SELECT position FROM (`+LateTags(r.Log)+`) late)`, RowDeleted).Scan(&n)
	if n > 0 {
		r.Found.SetWarning(finding.Finding{
			Code: "left_earlier", Message: "the table still lacks the events that were in the log alone at the cutover",
			Remedy: "read them from the log; " + returned + " lists them", Rows: n,
		})
	}
	return err
}

// Restore puts the lost rows back, from their events.
func (r *Returner) Restore(ctx context.Context) error {
	const next = `SELECT count(*), coalesce(max(position), 0)
		FROM (SELECT position FROM ` + lostEvents + ` WHERE position > $1 ORDER BY position LIMIT $2) batch`
	for batch := (span{Lost: true}); ; batch.After = batch.Last {
		var size int64
		if err := r.Conn.QueryRow(ctx, next, batch.After, r.Pace.BatchSize).Scan(&size, &batch.Last); err != nil {
			return err
		}
		if size == 0 {
			break
		}
		r.Progress("restoring lost rows", r.lost, 0)
		if err := r.giveBack(ctx, batch); err != nil {
			return fmt.Errorf("restore rows of %s: %w", r.Source.Origin, err)
		}
		r.lost += size
	}
	if r.returned > 0 {
		r.Found.SetWarning(finding.Finding{
			Code:    "restored",
			Message: "the table has lost rows since the cutover, which a rollback restores from the log",
			Remedy:  "delete them again afterwards, if they were meant to go", Rows: r.returned,
		})
	}
	return r.report(ctx)
}
