package migrate

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/mirror"
)

// Rollback makes the legacy table the truth again, with every event written since cutover at the same
// version and position, and closes the log to appends. Writers go on until its last moment. The log keeps
// its events, so a later [Run] resumes from there.
//
// It compares the table with the log first, and restores the rows that the table has lost.
// It is one transaction: if it fails, the log is still the truth. It fails with [ErrRefused] if the table
// cannot hold some events or has rows that differ, unless the Config says LeaveInLog; with [ErrDiffers] if the
// table is altered meanwhile; and with [ErrBusy] if a lock does not come.
//
// From a bridge it absorbs the backlog, or warns that it cannot, and then removes the triggers and closes the log,
// since the table is whole. Where the log is closed already, it does nothing.
func Rollback(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Bridge, config.Cutover, config.Follow = false, false, false, false
	return perform(ctx, pool, config, exclusive, func(c *call) error {
		if c.state != nil && c.several() {
			if err := checkAllNamed(ctx, c); err != nil {
				return err
			}
		}
		if c.bridged() || c.shared() {
			return closeBridge(ctx, c)
		}
		p, err := resume(ctx, c)
		if err != nil {
			return err
		}
		if !c.cutOver() {
			if err := bridge.Close(ctx, p); err != nil {
				return err
			}
			handover.LiftGuard(ctx, p)
			return describeLog(ctx, c)
		}
		if err := install(ctx, c); err != nil {
			return err
		}
		back := handover.Back{Returner: mirror.NewReturner(p, config.LeaveInLog), From: installedSwitch(p)}
		if c.report.Returned, err = back.Run(ctx); err != nil {
			return err
		}
		describeSwitched(ctx, c)
		return nil
	})
}
