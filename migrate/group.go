package migrate

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/source"
)

// group is a call's tables, resolved, and all that the log has or will have.
type group struct {
	tables  []*table
	members bridge.Members
	// fresh is set if the log is to begin with these.
	fresh        bool
	firstVersion *int64
}

// resolveGroup takes the named tables. With whole, it adds the others of a log that is closed.
func resolveGroup(ctx context.Context, c *call, whole bool) (g group, err error) {
	known := c.members
	if g.fresh = c.state == nil || c.config.Restart; g.fresh {
		known = nil
	}
	if g.tables, err = namedTables(ctx, c, known); err != nil {
		return g, err
	}
	c.report.Table = g.tables[0].described.Origin
	if !g.fresh {
		if checkJoining(c, g.tables); len(c.Found.Problems) > 0 {
			return g, c.Found.Refusal()
		}
		g.firstVersion = new(c.state.FirstVersion)
	}
	g.firstVersion = cmp.Or(c.config.FirstVersion, g.firstVersion)
	if whole && !c.bridged() {
		if g.tables, err = withTheRest(ctx, c, g.tables, known); err != nil {
			return g, err
		}
	}
	if g.members, err = settlePrefixes(g.tables, known); err != nil {
		return g, err
	}
	for _, t := range g.tables {
		mapping, err := t.resolve(ctx, c)
		if err != nil {
			return g, err
		}
		c.report.Members = append(c.report.Members, Member{Table: t.described.Origin, Mapping: exportMapping(mapping)})
	}
	return g, nil
}

// checkJoining refuses new tables that the log cannot take, or that may have been meant for another.
func checkJoining(c *call, all []*table) {
	i := slices.IndexFunc(all, func(t *table) bool { return t.joins })
	switch {
	case i < 0:
	case !slices.ContainsFunc(all, func(t *table) bool { return !t.joins }):
		refuseOtherTable(c, all[i].Table)
	case c.cutOver():
		c.Found.Problem("cannot_join", "a table can join a log only on a bridge, and this one is cut over",
			"go back with "+c.config.command("rollback", c.state.Table)+", and bridge it first")
	case !c.state.Mapping.Bridged:
		c.Found.Problem("cannot_join", fmt.Sprintf("schema %q holds a copy of %s alone", c.Log.Name, c.state.Table),
			"to merge the tables' histories, give --restart; or first open the log with "+
				c.config.command("bridge", c.state.Table))
	}
}

func (g group) bridges(ctx context.Context, c *call) (set bridge.Set, err error) {
	for _, t := range g.tables {
		p := c.pair(t.src)
		p.Found = &t.found
		b, err := bridge.NewAmong(ctx, p, t.Member, g.members)
		if err != nil {
			return nil, err
		}
		b.Joining = t.joins && !g.fresh
		set = append(set, b)
	}
	return set, nil
}

// planGroup makes every check.
func planGroup(ctx context.Context, c *call) (g group, set bridge.Set, err error) {
	if c.config.Cutover || c.config.Follow || c.config.RejectLegacyWrites {
		return g, nil, fmt.Errorf("%w: a log of several tables, or with a --prefix, can only be bridged; "+
			"use backfill bridge or run --bridge, without --follow", ErrUsage)
	}
	if checkRestart(c); len(c.Found.Problems) > 0 {
		return g, nil, c.Found.Refusal()
	}
	g, err = resolveGroup(ctx, c, true)
	if err == nil {
		err = readRules(ctx, c)
	}
	if err == nil && !c.bridged() {
		err = checkPlace(ctx, c)
	}
	if err == nil && !slices.ContainsFunc(g.tables, func(t *table) bool { return t.src == nil }) {
		if set, err = g.bridges(ctx, c); err == nil {
			err = g.check(ctx, c, set)
		}
	}
	gather(c, g.tables)
	return g, set, cmp.Or(err, c.Found.Refusal())
}

func (g *group) check(ctx context.Context, c *call, set bridge.Set) error {
	var withIDs []string
	if !g.fresh {
		withIDs = []string{c.Log.Qualify("events")}
	}
	for i, t := range g.tables {
		b := set[i]
		err := cmp.Or(t.src.UseZone(ctx, c.Conn), b.Check(ctx, t.found.Problem), b.WarnOfLimits(ctx))
		if err == nil && b.Joining {
			err = b.CheckPrefix(ctx)
		}
		if err == nil && t.joins {
			c.report.Members[i].Counts, err = g.survey(ctx, c, t)
		}
		if err == nil && t.joins && len(t.found.Problems) == 0 && t.src.Has(source.FieldID) {
			err = b.CheckIDs(ctx, withIDs)
			withIDs = append(withIDs, t.src.Rows())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *group) survey(ctx context.Context, c *call, t *table) (*Counts, error) {
	c.Progress("checking", 0, 0)
	counts, err := source.Survey{Conn: c.Conn, Source: t.src, Found: &t.found, Obstructed: t.found.SetWarning}.Run(ctx)
	if counts == nil || counts.Rows == 0 {
		return (*Counts)(counts), err
	}
	if g.fresh && !t.src.Has(source.FieldOccurredAt) && !t.src.Has(source.FieldRecordedAt) && len(g.tables) > 1 {
		t.found.Warn("no_time", "its rows have no time, so its history goes before that of the tables that have one",
			"if a row tells its time, give --map recorded_at=SQL")
	}
	g.firstVersion = cmp.Or(g.firstVersion, &counts.FirstVersion)
	if *g.firstVersion != counts.FirstVersion && c.config.FirstVersion == nil {
		const message = "its streams count from %d and others from %d, and Go begins all of a log's at one version"
		t.found.Problem("first_version", fmt.Sprintf(message, counts.FirstVersion, *g.firstVersion),
			fmt.Sprintf("give --first-version %d, and let only old code begin this table's streams", *g.firstVersion))
	}
	return (*Counts)(counts), err
}
