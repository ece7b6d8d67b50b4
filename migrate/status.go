package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate/internal/bridge"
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
	if c.config.Table != "" {
		if _, err := namedMember(ctx, c); err != nil {
			return err
		}
	}
	c.report.Table, c.report.Mapping = c.state.Table, exportMapping(&c.state.Mapping)
	if c.shared() {
		c.report.Mapping = nil
		for _, m := range c.members {
			c.report.Members = append(c.report.Members, Member{Table: m.Table, Mapping: exportMapping(&m.Mapping)})
			if c.bridged() && !m.Followed {
				c.Found.Warn("joining", "the log has only part of "+m.Table+", which is joining it",
					"unless that is still at work, finish with "+c.config.command("bridge", m.Table))
			}
		}
	}
	if verb, due := map[Phase]string{PhaseCopying: "run", PhaseVerified: "bridge"}[phaseOf(c.state)]; due {
		c.report.Next = c.config.command(verb, c.members.Tables()...)
	}
	return nil
}

// namedMember finds the Config's Table among the log's.
func namedMember(ctx context.Context, c *call) (*bridge.Member, error) {
	t, err := catalog.Describe(ctx, c.Conn, c.config.Table)
	if err != nil {
		return nil, err
	}
	member, err := c.members.Find(ctx, c.Env, t)
	if member == nil && err == nil {
		err = fmt.Errorf("%w: schema %q holds a copy of %s, not of %s; name the right log with --schema",
			ErrUsage, c.Log.Name, strings.Join(c.members.Tables(), ", "), t.Origin)
	}
	return member, err
}

func describeLog(ctx context.Context, c *call) error {
	head, err := mirror.ReadHead(ctx, c.Env)
	if err != nil {
		return err
	}
	c.report.Log, c.showRules = &Log{Head: head.Last, Writable: head.Writable, NextPosition: head.Next}, true
	return describeBridge(ctx, c)
}
