package migrate

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrations"
)

// install creates the log's schema, or upgrades it. A call does so only once it knows that it will write.
func install(ctx context.Context, c *call) error {
	if c.installed == schema.Latest {
		return nil
	}
	if err := cmp.Or(checkSubscribers(ctx, c), c.Found.Refusal()); err != nil {
		return err
	}
	if err := needSecondConnection(ctx, c); err != nil {
		return err
	}
	if err := migrations.Up(ctx, c.pool, migrations.WithSchema(c.config.Schema)); err != nil {
		return err
	}
	if c.installed > 0 {
		const message = "schema %q has been upgraded from version %d to %d"
		c.Found.Warn("upgraded", fmt.Sprintf(message, c.Log.Name, c.installed, schema.Latest),
			"update Tributary in the programs that use the log: they go on running, but an old one may not start again")
	}
	c.installed = schema.Latest
	return nil
}

// needSecondConnection leaves one in the pool for the installer. A pooler that has none would let it wait for good.
func needSecondConnection(ctx context.Context, c *call) error {
	limited, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	err := c.pool.Ping(limited)
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("installing the log takes a second connection: %w; "+
		"allow the role one more, or first apply what backfill schema prints", err)
}
