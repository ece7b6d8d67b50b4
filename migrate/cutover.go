package migrate

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Cutover makes the log the truth, after a [Run] or a [Bridge]. It catches up and verifies while the table's
// writers go on. Then, in one short transaction, it copies the last rows, keeps the table under another name,
// puts a view of the log in its place, and opens the log. A Run that follows hands over to it.
//
// It fails as Run does; with [ErrRefused] if something would break and the Config does not say
// RejectLegacyWrites; with [ErrDiffers] if rows have been updated or deleted since the last call; and with
// [ErrBusy] if a lock does not come. The table is then still the truth. After cutover it moves nothing.
func Cutover(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Cutover, config.Restart = true, false
	return perform(ctx, pool, config, exclusive, func(c *call) error {
		if err := c.needState(); err != nil {
			return err
		}
		return run(ctx, c, repairAndStop)
	})
}

// changePolicy is what a cutover does about rows that changed before it began.
type changePolicy bool

const (
	repairAndGoOn changePolicy = false
	repairAndStop changePolicy = true
)

func cutOver(ctx context.Context, c *call, copier mirror.Copier, onChange changePolicy) error {
	// A bridge that never opened has left its triggers.
	if err := bridge.Close(ctx, copier.Pair); err != nil {
		return err
	}
	forward := forwardTo(c, copier)
	forward.StopOnRepair = onChange == repairAndStop
	if err := forward.Run(ctx); err != nil {
		return err
	}
	describeCutover(ctx, c)
	return nil
}

func forwardTo(c *call, copier mirror.Copier) handover.Forward {
	return handover.Forward{
		Copier: copier, To: wantedSwitch(copier.Pair, c.config), Kind: c.config.switchKind(),
		Counts: source.Counts(*c.report.Counts),
	}
}

func describeCutover(ctx context.Context, c *call) {
	c.Found.Comparison = &finding.Comparison{Rows: c.state.Copied}
	describeSwitched(ctx, c)
}

// describeSwitched cannot fail, because the switch has been made whatever happens now.
func describeSwitched(ctx context.Context, c *call) {
	if err := describeLog(ctx, c); err != nil {
		c.Found.Warn("report_incomplete", "the switch is done, but this report is not: "+err.Error(),
			"see the rest with backfill status")
	}
}
