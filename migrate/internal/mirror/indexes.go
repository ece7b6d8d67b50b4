package mirror

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Building an index after a large copy is several times faster than growing it. The statements that
// build them again are stored with the checkpoint, so a run that is killed leaves them to the next.

// deferIndexesFrom is the number of rows from which that pays.
const deferIndexesFrom = 50_000

// deferIndexes drops the empty log's indexes, but for the one on positions.
// Under a rate they grow with the copy instead, since building them cannot be slowed.
func (st *State) deferIndexes(ctx context.Context, env job.Env) error {
	if st.Checkpoint > 0 || st.Unindexed || st.Total < deferIndexesFrom || env.Pace.MaxRate > 0 {
		return nil
	}
	pg.Set(env.Conn, &st.Unindexed, true)
	return env.Conn.Qualified(ctx, func() error { return env.Conn.RunEach(ctx, onLog("defer_indexes", env.Log)) })
}

// BuildIndexes builds those that were deferred, if any.
func (st *State) BuildIndexes(ctx context.Context, env job.Env) error {
	if !st.Unindexed {
		return nil
	}
	env.Progress("indexing", 0, 0)
	backfill := env.Log.Qualify("backfill")
	err := env.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := env.Conn.RunEach(ctx, `SELECT deferred_indexes FROM `+backfill); err != nil {
			return err
		}
		return st.save(ctx, env, `UPDATE `+backfill+` SET deferred_indexes = NULL`)
	})
	if err != nil {
		return fmt.Errorf("index the log: %w", err)
	}
	return nil
}

// Analyze gives the planner statistics of the log.
func Analyze(ctx context.Context, env job.Env) error {
	env.Progress("analyzing", 0, 0)
	if err := env.Conn.Run(ctx, onLog("analyze", env.Log)); err != nil {
		return fmt.Errorf("analyze the log: %w", err)
	}
	return nil
}
