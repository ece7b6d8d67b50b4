package source

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// What it takes to find a row again, and to change its payloads in place.

// Addressed is a relation with the source's columns, and SQL for the table and the place of its row, given its alias.
// Those are NULL in a view. It has no links, since those have no payloads of their own.
func (src *Source) Addressed(log pg.Log, alias string) (relation, table, place string) {
	switch {
	case src.Joined():
		// Each join takes all of the table's columns.
		j := joinOf(src.Table).under(src.Mapping, log)
		j.Table = "(SELECT *, xmin, tableoid AS tributary_table, ctid AS tributary_place FROM " + src.Origin + ")"
		j.EveryEvent = true
		if relation = "(" + j.render(presetNamed(src.Preset)) + ")"; src.LinkTable().Table != "" {
			relation = "(SELECT * FROM " + relation + " joined WHERE tributary_link IS NULL)"
		}
		return relation, alias + ".tributary_table", alias + ".tributary_place"
	case src.IsTable:
		return src.Quoted, alias + ".tableoid", alias + ".ctid"
	}
	return src.Quoted, "NULL::oid", "NULL::tid"
}

// StreamKey gives the columns of a stream's rows from its tag, which lacks the table's prefix. It is nil where that
// might miss a row.
func (src *Source) StreamKey() []Likeness {
	key, err := src.reverseStream()
	if err != nil || !src.EscapesKey && len(src.OpenEndedParts()) > 0 {
		return nil
	}
	return key
}

// placing is the SQL that says which event a row is, if any.
func (src *Source) placing() []string {
	all := []string{src.PresetWhere, src.Where}
	for field, sql := range src.Fields {
		if field != FieldData && field != FieldMetadata {
			all = append(all, sql)
		}
	}
	return all
}

// Places reports whether a column has a say in anything but an event's payloads.
func (src *Source) Places(c *catalog.Column) bool {
	return slices.ContainsFunc(src.placing(), func(sql string) bool { return slices.Contains(src.Mentioned(sql), c) })
}

// MembersRead lists the strings in the SQL that reads other fields out of a payload's columns. Among them are the
// names of the members that it needs.
func (src *Source) MembersRead(payload Field) (names []string) {
	holders := src.Mentioned(src.Fields[payload])
	holds := func(c *catalog.Column) bool { return slices.Contains(holders, c) }
	for _, sql := range src.placing() {
		if !slices.ContainsFunc(src.Mentioned(sql), holds) {
			continue
		}
		for _, s := range quoted.FindAllString(sql, -1) {
			if s[0] == '\'' {
				// A path for #> begins with the member.
				name, _, _ := strings.Cut(strings.Trim(s, `'{}`), ",")
				names = append(names, name)
			}
		}
	}
	return names
}
