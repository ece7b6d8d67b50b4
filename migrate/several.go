package migrate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// The steps for a log of several tables. It has no copy of its own kind: history is absorbed, as new rows are.

func planSeveral(ctx context.Context, c *call) error {
	g, _, err := planGroup(ctx, c)
	if err != nil {
		return err
	}
	var rows []string
	for _, t := range g.tables {
		rows = append(rows, `SELECT tag COLLATE "C", type COLLATE "C", data, metadata, extra FROM `+t.src.Rows()+` r`)
	}
	config := c.config
	config.Bridge = config.Bridge || c.bridged()
	c.report.Next = config.runCommand(c.report.Table)
	return c.rules.TryOnRows(ctx, c.Env, "("+strings.Join(rows, " UNION ALL ")+")")
}

func runSeveral(ctx context.Context, c *call) error {
	g, set, err := planGroup(ctx, c)
	if err != nil {
		return err
	}
	defer gather(c, g.tables)
	if c.bridged() && !c.config.Bridge && slices.ContainsFunc(g.tables, func(t *table) bool { return t.joins }) {
		return fmt.Errorf("%w: the log is open, so a table joins it by a bridge; add --bridge", ErrUsage)
	}
	if err := install(ctx, c); err != nil {
		return err
	}
	firstVersion := *cmp.Or(g.firstVersion, new(int64))
	if g.fresh {
		counts := source.Counts{FirstVersion: firstVersion}
		if c.state, err = mirror.Claim(ctx, c.pair(g.tables[0].src), counts, c.config.Restart); err != nil {
			return err
		}
	}
	if err := cmp.Or(c.state.BuildIndexes(ctx, c.Env), applyRules(ctx, c)); err != nil {
		return err
	}
	for _, b := range set {
		b.State, b.Rules = c.state, c.rules
	}
	switch {
	case c.config.Bridge:
		err = set.Mend(ctx, firstVersion)
	case !c.bridged():
		if err = set.Copy(ctx, firstVersion); err == nil {
			c.report.Next = c.config.command("bridge", g.members.Tables()...)
			_, err = bridge.Look(ctx, c.Env)
		}
	}
	if err == nil {
		describeSwitched(ctx, c)
	}
	return err
}

func verifySeveral(ctx context.Context, c *call) error {
	g, err := resolveGroup(ctx, c, false)
	for _, t := range g.tables {
		if t.joins && err == nil {
			return fmt.Errorf("%w: the log in schema %q does not have %s", ErrUsage, c.Log.Name, t.Table)
		}
	}
	if gather(c, g.tables); err != nil || len(c.Found.Problems) > 0 {
		return cmp.Or(err, c.Found.Refusal())
	}
	set, err := g.bridges(ctx, c)
	if err != nil {
		return err
	}
	var all finding.Comparison
	for i, b := range set {
		one, err := b.Verify(ctx)
		if err != nil {
			return err
		}
		c.report.Members[i].Verification = exportComparison(&one)
		all.Rows, all.Differences = all.Rows+one.Rows, all.Differences+one.Differences
		all.First = append(all.First, one.First...)
	}
	if err := describeUncompared(ctx, c); err != nil {
		return err
	}
	verb := map[bool]string{true: "bridge", false: "run"}[c.bridged()]
	return c.Found.Verdict(all, "repair the rows that are set aside; "+c.config.command(verb, g.members.Tables()...)+
		" takes in missing ones, and accepts those changed or gone")
}

// checkAllNamed keeps a rollback that was meant for one table from closing the log for all.
func checkAllNamed(ctx context.Context, c *call) error {
	named, err := namedTables(ctx, c, c.members)
	if err != nil {
		return err
	}
	for _, m := range c.members {
		if slices.ContainsFunc(named, func(t *table) bool { return t.N == m.N }) {
			continue
		}
		// One that has been dropped cannot be named.
		if exists, err := catalog.Exists(ctx, c.Conn, m.Table); exists || err != nil {
			return cmp.Or(err, fmt.Errorf("%w: a rollback closes the log for all its tables; to do that, give %s",
				ErrUsage, c.config.command("rollback", c.members.Tables()...)))
		}
	}
	if i := slices.IndexFunc(named, func(t *table) bool { return t.joins }); i >= 0 {
		return fmt.Errorf("%w: the log in schema %q does not have %s", ErrUsage, c.Log.Name, named[i].Table)
	}
	return nil
}
