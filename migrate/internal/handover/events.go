package handover

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// IsOpen reports whether the log takes appends, as it does on a bridge.
func IsOpen(ctx context.Context, env job.Env) (open bool, err error) {
	err = env.Conn.QueryRow(ctx, `SELECT writable FROM `+env.Log.Qualify("store")).Scan(&open)
	return open, err
}

// AlterEvents runs SQL that changes the triggers on the log's events. A switch does so when it prepares, since the
// lock for that may have to wait for autovacuum. A log that is open goes on taking appends.
func AlterEvents(ctx context.Context, env job.Env, sql string) error {
	open, err := IsOpen(ctx, env)
	if err != nil {
		return err
	}
	if !open {
		return env.Conn.Run(ctx, sql)
	}
	events := env.Log.Qualify("events")
	target := pg.Target{Name: "the log", OIDs: `SELECT ` + pg.Literal(events) + `::regclass::oid`}
	return env.Locks.Patiently(ctx, target, func() error {
		return env.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := env.Locks.Tables(ctx, []string{events}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			return env.Conn.Run(ctx, sql)
		})
	})
}
