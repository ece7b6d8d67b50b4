package migrate

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/tributary/tributary/internal/stream"
)

// likeness gives a legacy column's value for an event. The view and the rollback both use it.
//
// Its SQL sees the event's row of the tags table, as t or by bare column names, and its row of the events table as e.
// It never fails: where the column cannot hold the event's value, it is NULL.
type likeness struct {
	*column
	// field is what the column holds, or "" if it is kept in extra.
	field Field
	value string
	// original is the part of the event that value shows, so that a loss can be told from a NULL.
	original string
	// needsEvent is false where the tags table alone has the value.
	needsEvent bool
}

// likenesses has one entry for each column, in order. It fails if a field cannot be turned back into columns.
// The function qualifies the names of the log's objects.
func (src *source) likenesses(in func(string) string) ([]likeness, error) {
	found := map[*column]likeness{}
	// Backwards, so that where two fields share a column, the earlier one fills it.
	for _, field := range slices.Backward(Fields()) {
		columns, err := src.reverse(field, in)
		if err != nil {
			return nil, err
		}
		for _, l := range columns {
			l.field = field
			found[l.column] = l
		}
	}
	all := make([]likeness, len(src.columns))
	for i, c := range src.columns {
		l, mapped := found[c]
		switch {
		case c.constrained:
			return nil, fmt.Errorf("column %s is of a domain with constraints", c.quoted)
		case mapped && c.generated:
			return nil, fmt.Errorf("column %s is generated", c.quoted)
		case slices.Contains(src.Extra, c.name):
			l = fromExtra(c, l, in)
		case l.needsEvent && c.notNull && c.constantDefault() != "":
			l.value = fmt.Sprintf("CASE WHEN %s IS NULL THEN %s ELSE %s END", l.original, c.constantDefault(), l.value)
		}
		if src.lossy(c) != "" {
			l = l.orVerbatim()
		}
		l.value = "(" + l.value + ")::" + c.sqlType + c.collate
		all[i] = l
	}
	return all, nil
}

func (src *source) reverse(field Field, in func(string) string) ([]likeness, error) {
	if !src.has(field) {
		return nil, nil
	}
	if field == FieldStream {
		return src.reverseStream()
	}
	c := src.columnOf(field)
	if c == nil {
		if undo, ok := presetNamed(src.Preset).undo(src.Fields[field]); ok {
			return []likeness{{column: src.column(undo.column), value: undo.value, original: "NULL", needsEvent: true}}, nil
		}
		return nil, fmt.Errorf("%s is the expression %s", field, src.Fields[field])
	}
	l := likeness{column: c, original: "e." + string(field), needsEvent: true}
	decoded := func(bytes string) string { return in("decode_as") + "(" + bytes + ", NULL::" + c.sqlType + ")" }
	switch field {
	case FieldVersion, FieldPosition:
		l.original, l.needsEvent = string(field), false
		l.value = c.fitInteger(l.original)
	case FieldType:
		l.original, l.needsEvent = "type", false
		if l.value = c.fitText(l.original); l.value == "" {
			l.value = decoded("convert_to(type, 'UTF8')")
		}
	case FieldData, FieldMetadata:
		switch c.kind {
		case kindBytes:
			l.value = l.original
		case kindText:
			l.value = c.fitText(in("decode_as") + "(" + l.original + ", NULL::text)")
		default:
			l.value = decoded(l.original)
		}
	case FieldID:
		l.value = cmp.Or(c.fitText("e.id::text"), "NULL")
	default:
		if l.value = l.original; c.baseType != "timestamptz" {
			l.value += " AT TIME ZONE " + literal(src.TimeZone)
		}
	}
	return []likeness{l}, nil
}

// reverseStream splits the stream id at its first hyphens. An index on the tags table holds the result.
func (src *source) reverseStream() (all []likeness, err error) {
	parts := src.streamParts(src.Fields[FieldStream])
	if parts == nil {
		return nil, fmt.Errorf("stream is the expression %s", src.Fields[FieldStream])
	}
	rest := fmt.Sprintf("substr(tag, %d)", len(stream.Prefix)+1)
	for i, c := range parts {
		text := rest
		if i < len(parts)-1 {
			text = "split_part(" + rest + ", '-', 1)"
			rest = fmt.Sprintf("substr(%[1]s, nullif(strpos(%[1]s, '-'), 0) + 1)", rest)
		}
		value := c.fitText(text)
		if value == "" || c.kind == kindUUID && i < len(parts)-1 {
			return nil, fmt.Errorf("the stream id cannot be split into a column %s of type %s", c.quoted, c.sqlType)
		}
		all = append(all, likeness{column: c, value: value, original: "tag"})
	}
	return all, nil
}

// fitText turns text into the column's type where that loses nothing. It is "" for a type that takes parsing.
func (c *column) fitText(text string) string {
	switch {
	case c.kind == kindText && c.length > 0:
		return fmt.Sprintf("CASE WHEN length(%[1]s) <= %[2]d THEN %[1]s END", text, c.length)
	case c.kind == kindText:
		return text
	case c.kind == kindUUID:
		return fmt.Sprintf("CASE WHEN %[1]s ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN %[1]s END", text)
	case c.kind == kindInteger:
		return c.fitNumber(fmt.Sprintf("CASE WHEN %[1]s ~ '^(0|-?[1-9][0-9]{0,18})$' THEN %[1]s END::numeric", text))
	}
	return ""
}

func (c *column) fitInteger(bigint string) string {
	if c.baseType == "int8" || c.kind != kindInteger {
		return bigint
	}
	return c.fitNumber(bigint)
}

func (c *column) fitNumber(number string) string {
	most := map[string]int64{"int2": 1<<15 - 1, "int4": 1<<31 - 1, "int8": 1<<63 - 1}[c.baseType]
	return fmt.Sprintf("CASE WHEN %[1]s BETWEEN %[2]d AND %[3]d THEN %[1]s END", number, -most-1, most)
}

// fromExtra reads an unmapped column from the event's extra. An event from Go has none, and gets what a
// field can tell, or the column's default where that does not vary; or, after a rollback, what the table gave it.
func fromExtra(c *column, mapped likeness, in func(string) string) likeness {
	otherwise := cmp.Or(mapped.value, c.constantDefault(), "NULL")
	if mapped.value == "" && c.kind == kindTime && c.fallback != "" && c.constantDefault() == "" && c.baseType == "timestamptz" {
		otherwise = "e.recorded_at"
	}
	extra := "coalesce(e.extra, (SELECT extra FROM " + in("returned") + " back WHERE back.position = t.position))"
	return likeness{column: c, field: mapped.field, original: "NULL", needsEvent: true, value: fmt.Sprintf(
		"CASE WHEN %[4]s IS NULL THEN (%[1]s)::%[2]s ELSE (SELECT %[3]s FROM json_to_record(%[4]s) kept(%[3]s %[2]s)) END", otherwise, c.sqlType, c.quoted, extra)}
}

var constant = regexp.MustCompile(`^('([^']|'')*'::[^(']+(\([\d,]+\))?|[\d.]+|true|false)$`)

func (c *column) constantDefault() string {
	if c.generated || !constant.MatchString(c.fallback) {
		return ""
	}
	return c.fallback
}
