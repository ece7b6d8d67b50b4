package source

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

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
func (src *Source) Likenesses(log pg.Log) ([]Likeness, error) {
	found := map[*catalog.Column]Likeness{}
	// Backwards, so that where two fields share a column, the earlier one fills it.
	for _, field := range slices.Backward(Fields()) {
		columns, err := src.reverse(field, log)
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
			l = fromExtra(c, l, log)
		case l.NeedsEvent && c.NotNull && constantDefault(c) != "":
			l.Value = fmt.Sprintf("CASE WHEN %s IS NULL THEN %s ELSE %s END",
				l.Original, constantDefault(c), l.Value)
		}
		if src.lossy(c) != "" {
			l = l.orVerbatim()
		}
		l.Value = "(" + l.Value + ")::" + c.Type + c.Collate
		all[i] = l
	}
	return all, nil
}

func (src *Source) reverse(field Field, log pg.Log) ([]Likeness, error) {
	if !src.Has(field) {
		return nil, nil
	}
	if field == FieldStream {
		return src.reverseStream()
	}
	c := src.ColumnOf(field)
	if c == nil {
		if undo, ok := presetNamed(src.Preset).undo(src.Fields[field]); ok {
			l := Likeness{Column: src.Column(undo.column), Value: undo.value, Original: "NULL", NeedsEvent: true}
			return []Likeness{l}, nil
		}
		return nil, fmt.Errorf("%s is the expression %s", field, src.Fields[field])
	}
	l := Likeness{Column: c, Original: "e." + string(field), NeedsEvent: true}
	decoded := func(bytes string) string {
		return log.Qualify("decode_as") + "(" + bytes + ", NULL::" + c.Type + ")"
	}
	switch field {
	case FieldVersion, FieldPosition:
		l.Original, l.NeedsEvent = string(field), false
		l.Value = fitInteger(c, l.Original)
	case FieldType:
		l.Original, l.NeedsEvent = "type", false
		if l.Value = fitText(c, l.Original); l.Value == "" {
			l.Value = decoded("convert_to(type, 'UTF8')")
		}
	case FieldData, FieldMetadata:
		switch c.Kind {
		case catalog.Bytes:
			l.Value = l.Original
		case catalog.Text:
			l.Value = fitText(c, log.Qualify("decode_as")+"("+l.Original+", NULL::text)")
		default:
			l.Value = decoded(l.Original)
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

// reverseStream splits the stream id at its first hyphens. An index on the tags table holds the result.
func (src *Source) reverseStream() (all []Likeness, err error) {
	parts := src.StreamParts()
	if parts == nil {
		return nil, fmt.Errorf("stream is the expression %s", src.Fields[FieldStream])
	}
	rest := pg.StreamOf("tag")
	for i, c := range parts {
		text := rest
		if i < len(parts)-1 {
			text = "split_part(" + rest + ", '-', 1)"
			rest = fmt.Sprintf("substr(%[1]s, nullif(strpos(%[1]s, '-'), 0) + 1)", rest)
		}
		value := fitText(c, text)
		if value == "" || c.Kind == catalog.UUID && i < len(parts)-1 {
			return nil, fmt.Errorf("the stream id cannot be split into a column %s of type %s", c.Quoted, c.Type)
		}
		all = append(all, Likeness{Column: c, Value: value, Original: "tag"})
	}
	return all, nil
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
// field can tell, or the column's default where that does not vary; or, after a rollback, what the table gave it.
func fromExtra(c *catalog.Column, mapped Likeness, log pg.Log) Likeness {
	otherwise := cmp.Or(mapped.Value, constantDefault(c), "NULL")
	if mapped.Value == "" && c.BaseType == "timestamptz" && c.Fallback != "" && constantDefault(c) == "" {
		otherwise = "e.recorded_at"
	}
	value := pg.Render(templates, "from_extra", struct {
		*catalog.Column
		Log       pg.Log
		Otherwise string
	}{c, log, otherwise})
	return Likeness{Column: c, Field: mapped.Field, Original: "NULL", NeedsEvent: true, Value: value}
}

var constant = regexp.MustCompile(`^('([^']|'')*'::[^(']+(\([\d,]+\))?|[\d.]+|true|false)$`)

func constantDefault(c *catalog.Column) string {
	if c.Generated || !constant.MatchString(c.Fallback) {
		return ""
	}
	return c.Fallback
}
