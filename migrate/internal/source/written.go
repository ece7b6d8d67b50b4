package source

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// On a bridge, an event from Go is inserted into the table as old code would do it. So unlike a view, this needs no
// value for every column: the table has its defaults and triggers, and numbers the row itself.

// Value is what a column gets in the row for an event.
type Value struct {
	*catalog.Column
	// Field is "" for a column that is filled. Lost, if any, is SQL for whether the column cannot hold the field.
	Field     Field
	SQL, Lost string
}

// Written returns the columns that the event's fields and the user's fills give a value, in order.
// Their SQL sees t and e as a [Likeness] does, and e.tags. next is as NextPosition gives it.
func (src *Source) Written(next string) (all []Value) {
	read := reader{decode: func(bytes, sqlType string) string {
		return "convert_from(" + bytes + ", 'UTF8')::" + sqlType
	}}
	found := map[*catalog.Column]Likeness{}
	// Backwards, so that where two fields share a column, the earlier one fills it.
	for _, field := range slices.Backward(Fields()) {
		// The columns of a field that cannot be reversed are left to the fills.
		columns, _ := src.reverse(field, read)
		for _, l := range columns {
			if l.Field = field; field != FieldPosition && l.Value != "NULL" {
				found[l.Column] = l
			}
		}
	}
	for _, c := range src.Columns {
		l, mapped := found[c]
		var values []string
		if mapped {
			values = append(values, "("+l.Value+")::"+c.Type)
		}
		if sql := cmp.Or(src.Fill[c.Name], presetWritings[src.Preset].fills[c.Name]); sql != "" {
			values = append(values, FillSQL(sql, c))
		} else if mapped && c.Fallback != "" {
			values = append(values, "("+c.Fallback+")::"+c.Type)
		} else if c == src.ColumnOf(FieldPosition) && c.Fallback == "" && next != "" {
			values = append(values, next)
		}
		if len(values) == 0 || c.Generated || c.Identity {
			continue
		}
		written := Value{Column: c, Field: l.Field, SQL: "coalesce(" + strings.Join(values, ", ") + ")"}
		if mapped && l.Original != "NULL" {
			written.Lost = l.Original + " IS NOT NULL AND " + values[0] + " IS NULL"
		}
		all = append(all, written)
	}
	return all
}

// NextPosition is SQL that draws from the sequence that a preset's system numbers its rows by, or is "".
func (src *Source) NextPosition(ctx context.Context, conn *pg.Conn) (string, error) {
	names, err := conn.Texts(ctx, `SELECT format('%s.%I', relnamespace::regnamespace, relname)
		FROM (`+src.Beside(presetNamed(src.Preset).sequences)+`) named JOIN pg_class ON oid = relation`)
	if len(names) == 0 {
		return "", err
	}
	return "nextval(" + pg.Literal(names[0]) + ")", nil
}
