package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
)

// Verify compares every field of every legacy row with its event, and every event's tags with the tags
// table, in both directions. It writes nothing. After cutover, events appended since have no row to match.
// It fails with [ErrDiffers], and the Report names the first differences; rows not yet copied are among them.
// On a bridge, rows that wait to be absorbed are not, and unmapped columns are not compared.
func Verify(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Bridge = false, false
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		p, err := resume(ctx, c)
		if err != nil {
			return err
		}
		if r := p.Rules.Unfinished(); r != nil {
			return fmt.Errorf("%w: history is still being tagged; finish with backfill tag add %s",
				ErrBusy, finding.ShellQuote(r.Text))
		}
		if c.bridged() {
			return verifyBridge(ctx, c, p)
		}
		comparison, err := mirror.Verify(ctx, p)
		if err != nil {
			return err
		}
		remedy := "catch up or repair the copy with " + c.config.command("run", p.Source.Origin)
		if c.cutOver() {
			remedy = "one side was changed after cutover, with its guard switched off; compare both with a backup"
		}
		return c.Found.Verdict(comparison, remedy)
	})
}
