package migrate

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
)

// AddRules stores the Config's Tags in the log of its Schema, and applies them to history in batches.
// Appends go on, and get the tags from the start. Until history is done, a query on a rule's key fails with
// dcb.ErrTagIncomplete. Call it again to resume; a rule that the log has is not added twice.
// The Report warns of the named consumers that have passed events which gain a tag: they do not go back.
//
// A rule is "[Type:]key=path". The path is an SQL/JSON path into the data, or starts from $metadata,
// $stream, $category or $entity. Each string, number or boolean that it finds gives the tag "key:value".
//
// It fails with [ErrUsage] on a bad rule, with dcb.ErrSchema where there is no log, and with [ErrBusy]
// as [Run] does.
func AddRules(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Bridge, config.Cutover, config.Follow = false, false, false, false
	return perform(ctx, pool, config, exclusive, func(c *call) error {
		if c.installed == 0 {
			return c.Log.Check(c.installed)
		}
		if err := readRules(ctx, c); err != nil {
			return err
		}
		return applyRules(ctx, c)
	})
}

// readRules adds the Config's rules to the call's, but not yet to the log's.
func readRules(ctx context.Context, c *call) (err error) {
	if c.config.Restart {
		c.rules = nil
	}
	c.rules, err = c.rules.With(ctx, c.Conn, c.config.Tags)
	c.showRules = true
	return err
}

// applyRules stores the rules that are new, and finishes all that are unfinished.
func applyRules(ctx context.Context, c *call) error {
	if c.rules.Unfinished() == nil {
		return nil
	}
	if err := install(ctx, c); err != nil {
		return err
	}
	if err := c.rules.Store(ctx, c.Env); err != nil {
		return err
	}
	if c.state != nil && c.state.Checkpoint > 0 {
		if err := c.state.BuildIndexes(ctx, c.Env); err != nil {
			return err
		}
	}
	return c.rules.Finish(ctx, c.Env)
}
