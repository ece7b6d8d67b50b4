package migrate

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// resolve finds the table and its mapping, from the Config and from what is stored or can be detected.
// The source is nil if problems keep the table from being read.
func resolve(ctx context.Context, c *call) (*source.Source, error) {
	t, err := catalog.Describe(ctx, c.Conn, c.config.Table)
	if err != nil {
		return nil, err
	}
	c.report.Table = t.Origin
	var stored *source.Stored
	if st := c.state; st != nil && (!c.config.Restart || st.Switch != "") {
		member, err := c.members.Find(ctx, c.Env, t)
		if member == nil {
			refuseOtherTable(c, t.Origin)
			return nil, err
		}
		stored = storedOf(c, *member, t)
	}
	mapping, src, err := source.Resolve(ctx, c.Conn, c.Found, t, c.config.request(), stored)
	c.report.Mapping = exportMapping(mapping)
	return src, err
}

func storedOf(c *call, m bridge.Member, t *catalog.Table) *source.Stored {
	st := c.state
	stored := &source.Stored{
		Mapping: m.Mapping, Log: c.Log, Final: st.CutOver, CountsFrom: st.FirstVersion, KeptAs: st.KeptAs,
		Afresh: c.config.afresh(t.Origin, st), OnBridge: c.bridged() || c.resumesBridge(),
		Correctable: c.bridged() && c.config.Bridge || c.resumesBridge(),
	}
	if t.Origin != m.Table {
		stored.FormerName = cmp.Or(stored.FormerName, m.Table)
	}
	return stored
}

func refuseOtherTable(c *call, table string) {
	remedy := "give each table a log of its own with --schema"
	if c.state.Mapping.Bridged && !c.cutOver() {
		remedy += "; or to have it join this one for good, give " + c.config.joinCommand(c.state.Table, table)
	}
	c.Found.Problem("other_table",
		fmt.Sprintf("schema %q holds a copy of %s", c.Log.Name, strings.Join(c.members.Tables(), ", ")), remedy)
}

// resolveIfKept is resolve for a call that can do without the table, once that has been dropped after a cutover.
func resolveIfKept(ctx context.Context, c *call) (*source.Source, error) {
	if !c.cutOver() || c.state.KeptAs == "" {
		return resolve(ctx, c)
	}
	kept, err := catalog.Exists(ctx, c.Conn, c.state.KeptAs)
	if err != nil {
		return nil, err
	}
	if kept {
		return resolve(ctx, c)
	}
	c.Found.Warn("kept_table_gone",
		c.state.KeptAs+" is gone, so only the log is read, and mapping flags have no effect",
		"nothing, unless you need verify or rollback: then restore it under that name")
	return nil, describeMigration(ctx, c)
}

// resume resolves the table by its stored mapping.
func resume(ctx context.Context, c *call) (mirror.Pair, error) {
	if err := c.needState(); err != nil {
		return mirror.Pair{}, err
	}
	src, err := resolve(ctx, c)
	return c.pair(src), cmp.Or(err, c.Found.Refusal())
}
