package handover

import (
	"context"
	"slices"
	"time"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// A snapshot from before a rollback finds the table under the view's name, without the rows that were returned.
// So a guard makes its queries fail. It is a statistics object, because the planner evaluates the expression of
// one for every query on its table, whoever asks, and creating it reads no row.

func guardOf(log pg.Log) string { return log.Qualify("rollback_guard") }

func raiseGuard(ctx context.Context, p mirror.Pair) error {
	return p.Conn.Run(ctx, `CREATE STATISTICS `+guardOf(p.Log)+
		` ON (`+p.Log.Qualify("require_recent_snapshot()")+`) FROM `+p.Source.Origin)
}

func dropGuard(ctx context.Context, env job.Env) error {
	return env.Conn.Run(ctx, `DROP STATISTICS IF EXISTS `+guardOf(env.Log))
}

// LiftGuard removes the guard, if there is one, once the snapshots that need it have ended. It waits for them only
// a little, and otherwise warns: the guard harms nobody else.
func LiftGuard(ctx context.Context, p mirror.Pair) {
	const guarded = `SELECT EXISTS (SELECT FROM pg_statistic_ext
		WHERE stxname = 'rollback_guard' AND stxnamespace = $1::text::regnamespace)`
	var raised bool
	err := p.Conn.QueryRow(ctx, guarded, p.Log.Quoted()).Scan(&raised)
	if err == nil && !raised {
		return
	}
	var old []pg.Holder
	if err == nil {
		old, err = outwaitSnapshots(ctx, p.Env)
	}
	if err == nil && len(old) == 0 {
		// Its lock holds up no reader or writer.
		if p.Conn.Run(ctx, `SET LOCAL lock_timeout = '1500ms'; DROP STATISTICS `+guardOf(p.Log)) == nil {
			return
		}
	}
	p.Found.Warn("old_snapshots", "a transaction from before the rollback may still be open"+pg.Naming(old)+
		", and would miss the returned rows; the statistics object "+guardOf(p.Log)+" makes its queries fail instead",
		"once it has ended, remove that object with backfill rollback --table "+finding.ShellQuote(p.Source.Origin)+
			" --schema "+finding.ShellQuote(string(p.Log.Name)))
}

// outwaitSnapshots returns those that are left. It ignores newcomers, which a long transaction can make look old.
func outwaitSnapshots(ctx context.Context, env job.Env) ([]pg.Holder, error) {
	query := pg.Render(templates, "old_snapshots", env.Log)
	old, err := pg.Structs[pg.Holder](ctx, env.Conn, query)
	for n := 0; err == nil && len(old) > 0 && n < env.Locks.Attempts; n++ {
		env.Progress("waiting for older transactions", 0, 0)
		if err := backoff.Sleep(ctx, 100*time.Millisecond); err != nil {
			return old, err
		}
		var now []pg.Holder
		now, err = pg.Structs[pg.Holder](ctx, env.Conn, query)
		old = slices.DeleteFunc(old, func(h pg.Holder) bool { return !slices.Contains(now, h) })
	}
	return old, err
}
