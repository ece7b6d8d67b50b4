package migrate

import (
	"fmt"
	"slices"
	"strings"
)

// A few legacy values do not survive the trip into an event and back: the log fills in a missing id or
// time, a time in a clock gap does not exist, and JSON cannot tell its null from SQL's or hold an array's
// bounds. An event keeps those as text in "verbatim", for the view and the rollback: "=" and the value, or "" for NULL.

// lossy returns SQL for whether a row's value in the column is one of those, or "" if none can be.
func (src *source) lossy(c *column) string {
	var tests []string
	add := func(applies bool, format string) {
		if applies {
			tests = append(tests, fmt.Sprintf(format, c.quoted))
		}
	}
	extra := slices.Contains(src.Extra, c.name)
	add(extra && c.kind == kindJSON, `%s::text ~ '^\s|\s$|^null$'`)
	add(extra && strings.HasPrefix(c.baseType, "_"), `%s::text ~ '^\[|null'`)
	add(!extra && c.baseType == "timestamp" && src.TimeZone != "UTC", `%[1]s::timestamptz::timestamp <> %[1]s`)
	add(!extra && c == src.columnOf(FieldID), `%[1]s IS NULL OR %[1]s = '`+nilUUID+`'`)
	add(!c.notNull && c == src.columnOf(FieldRecordedAt) && c != src.columnOf(FieldOccurredAt), `%s IS NULL`)
	return strings.Join(tests, " OR ")
}

func (src *source) verbatimSQL() string {
	var tests, names, values []string
	for _, c := range src.columns {
		if test := src.lossy(c); test != "" {
			tests, names = append(tests, test), append(names, literal(c.name))
			values = append(values, fmt.Sprintf(`CASE WHEN %s THEN coalesce('=' || %s::text, '') END`, test, c.quoted))
		}
	}
	if len(tests) == 0 {
		return "NULL::jsonb"
	}
	return fmt.Sprintf(`CASE WHEN %s THEN jsonb_object(ARRAY[%s], ARRAY[%s]) END`, strings.Join(tests, " OR "), strings.Join(names, ", "), strings.Join(values, ", "))
}

// orVerbatim prefers the value that the event has kept, where it has one.
func (l likeness) orVerbatim() likeness {
	kept := "e.verbatim ->> " + literal(l.name)
	l.original = "NULL"
	l.value = fmt.Sprintf(`CASE WHEN %[1]s IS NULL THEN (%[2]s)::%[3]s ELSE substr(nullif(%[1]s, ''), 2)::%[3]s END`, kept, l.value, l.sqlType)
	return l
}
