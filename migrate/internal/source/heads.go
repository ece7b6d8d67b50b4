package source

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Heads describes each table beside the source that looks like a table of its streams' heads, by its columns' names.
func (src *Source) Heads(ctx context.Context, conn *pg.Conn) ([]string, error) {
	return conn.Texts(ctx, pg.Render(templates, "heads", struct {
		*Source
		StreamNames, VersionNames []string
	}{src, streamNames, versionNames}))
}

// counterTable is a unique key of another table, and that table's other whole numbers.
type counterTable struct {
	Name     string
	Key      []keyColumn
	Counters []string
}

type keyColumn struct {
	// Type is the SQL name of the type under any domain, and BaseType its bare name.
	Quoted, Type, BaseType string
	Text, Integer          bool
}

// fromText gives a value the column's type. A subquery's default collation yields to the column's, as its index needs.
func (k keyColumn) fromText(sql string) string {
	return "(SELECT " + sql + "::text::" + k.Type + ` COLLATE "default")`
}

// sampledHeads describes a column of another table that holds the last versions of a sample of the streams, or is "".
// It reads the table's first rows, and makes a few index lookups for each.
func (src *Source) sampledHeads(ctx context.Context, conn *pg.Conn) (string, error) {
	version, parts := src.ColumnOf(FieldVersion), src.racingParts()
	if len(parts) == 0 || version.Kind != catalog.Integer && version.Kind != catalog.Numeric {
		return "", nil
	}
	tables, err := pg.Structs[counterTable](ctx, conn, pg.Render(templates, "counter_tables", src))
	if err != nil {
		return "", err
	}
	for _, t := range tables {
		matches := src.matches(t.Key, parts)
		if matches == nil {
			continue
		}
		found, err := conn.Texts(ctx, pg.Render(templates, "sampled_heads", struct {
			counterTable
			Events, Version string
			Parts, Matches  []string
		}{t, src.Quoted, version.Quoted, parts.Quoted(), matches}))
		if err != nil {
			return "", fmt.Errorf("see whether %s holds the streams' heads, which --heads can say instead: %w",
				t.Name, err)
		}
		if len(found) > 0 {
			return fmt.Sprintf("%s looks like a table of stream heads, which appends from Go would not advance: "+
				"its column %s follows the streams' last versions", t.Name, found[0]), nil
		}
	}
	return "", nil
}

// racingParts are the other columns of a unique key on the version and the stream, if there is one.
func (src *Source) racingParts() catalog.Columns {
	version, stream := src.ColumnOf(FieldVersion), src.Mentioned(src.Fields[FieldStream])
	for _, k := range src.Keys {
		parts := k.Columns.Where(func(c *catalog.Column) bool { return c != version })
		if k.Covers(version) && slices.ContainsFunc(stream, func(c *catalog.Column) bool { return k.Covers(c) }) {
			return parts
		}
	}
	return nil
}

// matches returns conditions that find the row h of another table by its key, for the stream of the row s.
// Names may differ, so each column is tried with every part that it could hold. It is nil if one could hold none.
func (src *Source) matches(key []keyColumn, parts catalog.Columns) (conditions []string) {
	for _, k := range key {
		var values []string
		for _, c := range src.Columns {
			// A wider key may add a column that the two tables share, such as a tenant.
			shared := len(key) > 1 && c.Quoted == k.Quoted && c != src.ColumnOf(FieldVersion)
			switch {
			case !shared && !slices.Contains(parts, c):
			case k.Text:
				values = append(values, k.fromText("s."+c.Quoted))
			case k.Integer && c.Kind == catalog.Integer:
				values = append(values, "s."+c.Quoted+"::bigint")
			case k.BaseType == c.BaseType && c.Kind == catalog.UUID, k.Type == c.Type:
				values = append(values, "s."+c.Quoted+"::"+k.Type)
			}
		}
		if joined := src.StreamParts(); k.Text && len(joined) > 1 {
			id := "concat_ws('-', s." + strings.Join(joined.Quoted(), `::text COLLATE "C", s.`) + `::text COLLATE "C")`
			values = append(values, k.fromText(id))
		}
		if values == nil {
			return nil
		}
		conditions = append(conditions, "h."+k.Quoted+" = ANY (ARRAY["+strings.Join(values, ", ")+"])")
	}
	return conditions
}
