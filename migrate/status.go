package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/mirror"
)

// Status reports where the migration into the Config's Schema stands, and its named consumers. It writes nothing,
// and does not read the legacy table. A schema that holds no log is no error: its Report has no Log.
// The Table is optional; if the log is of another, Status fails with [ErrUsage].
func Status(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		if c.installed == 0 {
			return nil
		}
		if c.state != nil {
			if err := describeMigration(ctx, c); err != nil {
				return err
			}
		}
		if err := describeLog(ctx, c); err != nil {
			return err
		}
		if err := c.Log.Check(c.installed); err != nil {
			c.Found.Warn("old_schema", "consumers are not shown until the log's schema is upgraded", err.Error())
			return nil
		}
		log, err := dcb.Open(ctx, pool, dcb.WithSchema(c.config.Schema))
		if err == nil {
			c.report.Consumers, err = consumer.List(ctx, pool, log)
		}
		return err
	})
}

func describeMigration(ctx context.Context, c *call) error {
	table := c.state.Table
	if c.config.Table != "" {
		t, err := catalog.Describe(ctx, c.Conn, c.config.Table)
		if err != nil {
			return err
		}
		renamed, err := renamedOnBridge(ctx, c, t)
		if err != nil {
			return err
		}
		if t.Origin != table && !renamed {
			return fmt.Errorf("%w: schema %q holds a copy of %s, not of %s; name the right log with --schema",
				ErrUsage, c.Log.Name, table, t.Origin)
		}
	}
	c.report.Table, c.report.Mapping = table, exportMapping(&c.state.Mapping)
	if verb, due := map[Phase]string{PhaseCopying: "run", PhaseVerified: "bridge"}[phaseOf(c.state)]; due {
		c.report.Next = c.config.command(verb, table)
	}
	return nil
}

func describeLog(ctx context.Context, c *call) error {
	head, err := mirror.ReadHead(ctx, c.Env)
	if err != nil {
		return err
	}
	c.report.Log, c.showRules = &Log{Head: head.Last, Writable: head.Writable, NextPosition: head.Next}, true
	return describeBridge(ctx, c)
}
