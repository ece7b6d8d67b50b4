package mirror

import (
	"context"
	"time"

	"github.com/tributary/tributary/internal/backoff"
)

const followInterval = time.Second

// Follow keeps the copy close behind the table, until the context ends or the pace yields. New positions are cheap
// to find. Late and changed rows take a whole comparison, which gets a tenth of the time. The last took so long.
func (c Copier) Follow(ctx context.Context, comparison time.Duration) error {
	progress := c.Progress
	c.Progress = func(string, int64, int64) { progress("following", c.State.Copied, 0) }
	for compared := time.Now(); ; {
		c.Progress("following", 0, 0)
		if err := backoff.Sleep(ctx, followInterval); err != nil {
			return err
		}
		if err := c.Pace.Yield(ctx); err != nil {
			return err
		}
		due, start := time.Since(compared) >= 9*comparison, time.Now()
		if due || c.Source.Ranged() {
			if err := c.Copy(ctx); err != nil {
				return err
			}
		}
		if due {
			if _, err := c.Reconcile(ctx); err != nil {
				return err
			}
			compared, comparison = time.Now(), time.Since(start)
		}
	}
}
