package source

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// What SQL needs that is stored in the database, and outlives this session and this look at the table.

// Joined reports whether the rows come from a preset's join.
func (src *Source) Joined() bool { return presetNamed(src.Preset).join != "" }

// Relation is the table, or the join as a subquery.
func (src *Source) Relation() string {
	if src.Joined() {
		return "(" + src.join().render(presetNamed(src.Preset)) + ")"
	}
	return src.Quoted
}

func (src *Source) join() join {
	j := joinOf(src.Table)
	j.Log, j.Prefix, j.NoLinks = src.log, src.Prefix, !src.Links
	return j
}

// StreamSQL is the stream id, over the columns of StreamParts.
func (src *Source) StreamSQL() string { return src.streamSQL() }

// Whole returns the columns that fields hold whole.
func (src *Source) Whole() catalog.Columns {
	return src.Columns.Where(func(c *catalog.Column) bool { return !slices.Contains(src.Extra, c.Name) })
}

// WithExtra returns the source with one name, which need be no column's, in place of all the unmapped columns.
func (src Source) WithExtra(name string) *Source {
	src.Extra, src.KeepsText = []string{name}, false
	return &src
}
