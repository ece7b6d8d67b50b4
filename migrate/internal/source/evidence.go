package source

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/sample"
)

// evidence is how detection consults the rows, which it does only where keys and names leave something open.
type evidence struct {
	// sample groups rows by SQL for the parts of a stream, and for a version.
	sample func(stream []string, version string) sample.Rows
	// holds evaluates an aggregate over all rows. An optional field is taken on a sample's word only if this
	// agrees, since a row outside the sample would else stop a migration that can do without the field.
	holds func(aggregate string) bool
	// err is the first failure. After it there are no rows.
	err error
}

// gather consults the rows that meet a condition, which must be known to parse.
func gather(ctx context.Context, conn *pg.Conn, t *catalog.Table, where string) *evidence {
	e, taken := new(evidence), map[string]sample.Rows{}
	where = cmp.Or(where, "true")
	e.sample = func(stream []string, version string) sample.Rows {
		key := fmt.Sprintf("%q %q", stream, version)
		if _, ok := taken[key]; !ok && e.err == nil {
			taken[key], e.err = sample.Take(ctx, conn,
				sample.Request{Table: t, Stream: stream, Version: version, Where: where})
		}
		return taken[key]
	}
	e.holds = func(aggregate string) (holds bool) {
		query := `SELECT (` + aggregate + `) IS NOT FALSE FROM ` + t.As(t.Quoted) + ` WHERE ` + where
		if err := conn.QueryRow(ctx, query).Scan(&holds); err != nil && !sqlstate.Rejected(err) {
			e.err = cmp.Or(e.err, fmt.Errorf("check %s: %w", t.Origin, err))
		}
		return holds
	}
	return e
}

// rows is the sample by the stream and the version, as far as those are known.
func (d *detector) rows() sample.Rows {
	sql := cmp.Or(d.fields[FieldStream], d.suggested[FieldStream], "NULL")
	stream := streamParts(d.table, sql).Quoted()
	if stream == nil {
		stream = []string{sql}
	}
	return d.sample(stream, cmp.Or(d.fields[FieldVersion], "0"))
}

func (d *detector) values(c *catalog.Column) sample.Values { return d.rows().Of(c) }
