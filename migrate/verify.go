package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/view"
)

// Verify compares every field of every legacy row with its event, and every event's tags with the tags
// table, in both directions. It writes nothing. After cutover, events appended since have no row to match.
// It fails with [ErrDiffers], and the Report names the first differences; rows not yet copied are among them.
// On a bridge, rows that wait to be absorbed give a warning instead, and unmapped columns are not compared.
func Verify(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Bridge = false, false
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		if err := c.needState(); err != nil {
			return err
		}
		if r := c.rules.Unfinished(); r != nil {
			return fmt.Errorf("%w: a tag rule is still being added or removed; finish with %s", ErrBusy, r.Command())
		}
		if c.several() {
			return verifySeveral(ctx, c)
		}
		p, err := resume(ctx, c)
		if err != nil {
			return err
		}
		if c.bridged() {
			return verifyBridge(ctx, c, p)
		}
		if changed, err := view.ChangedType(ctx, c.Env); err != nil {
			return err
		} else if changed != "" {
			return fmt.Errorf("%w: %s; %s", ErrDiffers, changed, view.UndoTypeChange)
		}
		comparison, err := mirror.Verify(ctx, p)
		if err != nil {
			return err
		}
		remedy := "catch up or repair the copy with " + c.config.command("run", p.Source.Origin)
		if c.cutOver() {
			remedy = "since the cutover, a column or its type has been altered, a trigger has been switched off, " +
				"or a partition has come or gone; compare both sides with a backup"
		}
		return c.Found.Verdict(comparison, remedy)
	})
}
