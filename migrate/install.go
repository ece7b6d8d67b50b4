package migrate

import (
	"cmp"
	"context"
	"fmt"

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
