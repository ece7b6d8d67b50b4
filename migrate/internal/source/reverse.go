package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Likeness gives a legacy column's value for an event. The view and the rollback both use it.
//
// Its SQL sees the event's row of the tags table, as t or by bare column names, and its row of events as e.
// It never fails: where the column cannot hold the event's value, it is NULL.
type Likeness struct {
	*catalog.Column
	// Field is what the column holds, or "" if it is kept in extra.
	Field Field
	Value string
	// Original is the part of the event that value shows, so that a loss can be told from a NULL.
	Original string
	// NeedsEvent is false where the tags table alone has the value.
	NeedsEvent bool
}

// Likenesses has one entry for each column, in order. It fails if a field cannot be turned back into columns.
// A generated column is NULL for an event from Go.
func (src *Source) Likenesses(log pg.Log) ([]Likeness, error) {
	const extra = "coalesce(e.extra, (SELECT extra FROM %s.returned back WHERE back.position = t.position))"
	all, err := src.likenesses(reader{
		extra: fmt.Sprintf(extra, log),
		decode: func(bytes, sqlType string) string {
			return log.Qualify("decode_as") + "(" + bytes + ", NULL::" + sqlType + ")"
		},
	})
	for i := range all {
		all[i].Value += all[i].Collate
	}
	return all, err
}

// readBack returns the likenesses for an event that has just been mapped from a row. They need no log.
// It leaves out the columns that cannot differ.
func (src *Source) readBack() []Likeness {
	all, err := src.likenesses(reader{
		extra:  "e.extra",
		decode: func(bytes, sqlType string) string { return "convert_from(" + bytes + ", 'UTF8')::" + sqlType },
	})
	if err != nil || !src.IsTable || !src.KeepsText || !src.Has(FieldType) || !src.Has(FieldData) {
		return nil
	}
	return slices.DeleteFunc(all, func(l Likeness) bool { return l.Unnameable || src.exact(l) })
}

// reader is SQL for an event's extra, and for UTF-8 bytes as a value of a type.
type reader struct {
	extra  string
	decode func(bytes, sqlType string) string
}

func (src *Source) likenesses(read reader) ([]Likeness, error) {
	found := map[*catalog.Column]Likeness{}
	// Backwards, so that where two fields share a column, the earlier one fills it.
	for _, field := range slices.Backward(Fields()) {
		columns, err := src.reverse(field, read)
		if err != nil {
			return nil, err
		}
		for _, l := range columns {
			l.Field = field
			found[l.Column] = l
		}
	}
	all := make([]Likeness, len(src.Columns))
	for i, c := range src.Columns {
		l, mapped := found[c]
		switch {
		case c.Constrained:
			return nil, fmt.Errorf("column %s is of a domain with constraints", c.Quoted)
		case mapped && c.Generated:
			return nil, fmt.Errorf("column %s is generated", c.Quoted)
		case slices.Contains(src.Extra, c.Name):
			l = src.fromExtra(c, l, read)
		case l.NeedsEvent && c.NotNull && constantDefault(c) != "":
			l.Value = fmt.Sprintf("CASE WHEN %s IS NULL THEN %s ELSE %s END",
				l.Original, constantDefault(c), l.Value)
		}
		if src.lossy(c) != "" || src.fills(c) {
			l = l.orVerbatim()
		}
		l.Value = "(" + l.Value + ")::" + c.Type
		all[i] = l
	}
	return all, nil
}

func (src *Source) reverse(field Field, read reader) ([]Likeness, error) {
	if !src.Has(field) {
		return nil, nil
	}
	if field == FieldStream {
		return src.reverseStream()
	}
	c := src.ColumnOf(field)
	if c == nil {
		if undo, ok := src.undo(field); ok {
			l := Likeness{Column: src.Column(undo.column), Value: undo.value, Original: "NULL", NeedsEvent: true}
			return []Likeness{l}, nil
		}
		return nil, fmt.Errorf("%s is the expression %s", field, src.Fields[field])
	}
	l := Likeness{Column: c, Original: "e." + string(field), NeedsEvent: true}
	switch field {
	case FieldVersion, FieldPosition:
		l.Original, l.NeedsEvent = string(field), false
		l.Value = fitInteger(c, l.Original)
	case FieldType:
		l.Original, l.NeedsEvent = "type", false
		if l.Value = fitText(c, l.Original); l.Value == "" {
			l.Value = read.decode("convert_to(type, 'UTF8')", c.Type)
		}
	case FieldData, FieldMetadata:
		switch c.Kind {
		case catalog.Bytes:
			l.Value = l.Original
		case catalog.Text:
			l.Value = fitText(c, read.decode(l.Original, "text"))
		default:
			l.Value = read.decode(l.Original, c.Type)
		}
	case FieldID:
		l.Value = cmp.Or(fitText(c, "e.id::text"), "NULL")
	default:
		if l.Value = l.Original; c.BaseType != "timestamptz" {
			l.Value += " AT TIME ZONE " + pg.Literal(src.TimeZone)
		}
	}
	return []Likeness{l}, nil
}

// fitText turns text into the column's type where that loses nothing. It is "" for a type that takes parsing.
func fitText(c *catalog.Column, text string) string {
	switch {
	case c.Kind == catalog.Text && c.Length > 0:
		return fmt.Sprintf("CASE WHEN length(%[1]s) <= %[2]d THEN %[1]s END", text, c.Length)
	case c.Kind == catalog.Text:
		return text
	case c.Kind == catalog.UUID:
		return fmt.Sprintf("CASE WHEN %[1]s ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN %[1]s END", text)
	case c.Kind == catalog.Integer:
		const number = "CASE WHEN %[1]s ~ '^(0|-?[1-9][0-9]{0,18})$' THEN %[1]s END::numeric"
		return fitNumber(c, fmt.Sprintf(number, text))
	}
	return ""
}

func fitInteger(c *catalog.Column, bigint string) string {
	if c.BaseType == "int8" || c.Kind != catalog.Integer {
		return bigint
	}
	return fitNumber(c, bigint)
}

func fitNumber(c *catalog.Column, number string) string {
	most := map[string]int64{"int2": 1<<15 - 1, "int4": 1<<31 - 1, "int8": 1<<63 - 1}[c.BaseType]
	return fmt.Sprintf("CASE WHEN %[1]s BETWEEN %[2]d AND %[3]d THEN %[1]s END", number, -most-1, most)
}

// fromExtra reads an unmapped column from the event's extra. An event from Go has none, and gets what a
// field can tell, or the column's default; or, after a rollback, what the table gave it.
func (src *Source) fromExtra(c *catalog.Column, mapped Likeness, read reader) Likeness {
	otherwise := cmp.Or(mapped.Value, constantDefault(c), "NULL")
	if mapped.Value == "" && defaultsToNow(c) {
		otherwise = "e.recorded_at"
	}
	value := pg.Render(templates, "from_extra", struct {
		*catalog.Column
		Extra, Otherwise string
		IsHstore         bool
	}{c, read.extra, otherwise, strings.HasSuffix(c.Type, ".hstore")})
	return Likeness{Column: c, Field: mapped.Field, Original: "NULL", NeedsEvent: true, Value: value}
}
