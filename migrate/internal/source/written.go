package source

import (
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
// Their SQL sees t and e as a [Likeness] does, and e.tags. sequence is the preset's, or "".
func (src *Source) Written(sequence string) (all []Value) {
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
		values = append(values, src.otherValues(c, mapped, sequence)...)
		if len(values) == 0 || c.Generated || c.Identity {
			continue
		}
		written := Value{Column: c, Field: l.Field, SQL: "coalesce(" + strings.Join(values, ", ") + ")"}
		if keys := src.presetWriting().keys[c.Name]; keys != "" {
			written.SQL = "(" + written.SQL + "::jsonb || " + FillSQL(src.presetSQL(keys), c) + "::jsonb)::" + c.Type
		}
		if mapped && l.Original != "NULL" {
			written.Lost = l.Original + " IS NOT NULL AND " + values[0] + " IS NULL"
		}
		all = append(all, written)
	}
	return all
}

// likeStamp is a time that a framework, rather than the table, sets to the present in each new row.
var likeStamp = like(`^(last)?(created|inserted|updated|modified)(at|on)?$`)

// otherValues are tried in turn where no field gives the column a value.
func (src *Source) otherValues(c *catalog.Column, mapped bool, sequence string) (values []string) {
	if sql := src.Fill[c.Name]; sql != "" {
		return []string{FillSQL(sql, c)}
	}
	if sql := src.presetSQL(src.presetWriting().fills[c.Name]); sql != "" {
		if c.Kind == catalog.Object {
			sql = "lo_from_bytea(0, " + pg.Enclose(sql) + "::bytea)"
		}
		values = append(values, FillSQL(sql, c))
	}
	switch {
	case c.Fallback != "" && (mapped || values != nil):
		values = append(values, "("+c.Fallback+")::"+c.Type)
	case c.Fallback == "" && c == src.ColumnOf(FieldPosition) && sequence != "":
		values = append(values, "nextval("+pg.Literal(sequence)+")")
	case c.Fallback == "" && !mapped && c.NotNull && c.Kind == catalog.Time && likeStamp.has(c):
		values = append(values, "e.recorded_at::"+c.Type)
	}
	return values
}

// Sequence numbers a table's rows, although no column owns it.
type Sequence struct {
	Name     string
	InBlocks bool
}

// PresetSequence is the one that a preset's system draws its positions from, or is empty.
func (src *Source) PresetSequence(ctx context.Context, conn *pg.Conn) (Sequence, error) {
	all, err := pg.Structs[Sequence](ctx, conn, `
		SELECT format('%s.%I', relnamespace::regnamespace, relname), seqincrement > 1
		FROM (`+src.Beside(presetNamed(src.Preset).sequences)+`) named
		JOIN pg_class ON oid = relation JOIN pg_sequence ON seqrelid = oid`)
	if len(all) == 0 {
		return Sequence{}, err
	}
	return all[0], nil
}
