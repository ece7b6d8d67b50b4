package migrate

import (
	"cmp"
	"context"
	"fmt"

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
	if st := c.state; st != nil && (!c.config.Restart || st.CutOver) {
		if st.Table != t.Origin {
			c.Found.Problem("other_table", fmt.Sprintf("schema %q holds a copy of %s", c.Log.Name, st.Table),
				"give each table a log of its own with --schema")
			return nil, nil
		}
		stored = &source.Stored{
			Mapping: st.Mapping, Final: st.CutOver, CountsFrom: st.FirstVersion, KeptAs: st.KeptAs,
			Afresh: c.config.afresh(t.Origin, st),
		}
	}
	mapping, src, err := source.Resolve(ctx, c.Conn, c.Found, t, c.config.request(), stored)
	c.report.Mapping = exportMapping(mapping)
	return src, err
}

// resume resolves the table by its stored mapping.
func resume(ctx context.Context, c *call) (mirror.Pair, error) {
	if err := c.needState(); err != nil {
		return mirror.Pair{}, err
	}
	src, err := resolve(ctx, c)
	return c.pair(src), cmp.Or(err, c.Found.Refusal())
}
