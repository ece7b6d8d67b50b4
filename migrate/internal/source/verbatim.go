package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// A few legacy values do not survive the trip into an event and back: the log fills in a missing id or
// time, a time in a clock gap does not exist, and JSON cannot tell its null from SQL's, hold an array's bounds,
// or keep the shape of every type. An event keeps those as text in "verbatim", for the view and the rollback:
// "=" and the value, or "" for NULL.

// lossy returns SQL for whether a row's value in the column is one of those, or "" if none can be.
func (src *Source) lossy(c *catalog.Column) string {
	var tests []string
	add := func(applies bool, format string) {
		if applies {
			tests = append(tests, fmt.Sprintf(format, c.Quoted))
		}
	}
	extra := slices.Contains(src.Extra, c.Name)
	add(extra && c.Kind == catalog.JSON, `%s::text ~ '^\s|\s$|^null$'`)
	add(extra && strings.HasPrefix(c.BaseType, "_"), `%s::text ~ '^\[|null'`)
	isTime := c == src.ColumnOf(FieldOccurredAt) || c == src.ColumnOf(FieldRecordedAt)
	add(isTime && c.BaseType == "timestamp" && src.TimeZone != "UTC", `%[1]s::timestamptz::timestamp <> %[1]s`)
	add(!extra && c == src.ColumnOf(FieldID), `%[1]s IS NULL OR %[1]s = '`+nilUUID+`'`)
	add(!c.NotNull && c == src.ColumnOf(FieldRecordedAt) && c != src.ColumnOf(FieldOccurredAt), `%s IS NULL`)
	if extra && src.KeepsText {
		add(c.Reshaped, `%s::text IS NOT NULL`)
		// A string is read out of the extra with its escapes resolved.
		add(c.BaseType == "json", `%s::text ~ '^".*\\'`)
		// One such escape in any column keeps the server from reading all the others out of the extra.
		for _, other := range src.Columns {
			if (other.BaseType == "json" || other.Reshaped) && slices.Contains(src.Extra, other.Name) {
				tests = append(tests, other.Quoted+`::text ~ `+unreadableEscape)
			}
		}
	}
	return strings.Join(tests, " OR ")
}

// unreadableEscape is SQL for a pattern of the escapes that the type json holds, but the server may not resolve.
const unreadableEscape = `CASE getdatabaseencoding() WHEN 'UTF8' THEN '\\u(0000|[dD][^0-7])' ELSE '\\u' END`

func (src *Source) verbatimSQL() string {
	var tests, names, values []string
	for _, c := range src.Columns {
		if test := src.lossy(c); test != "" {
			tests, names = append(tests, test), append(names, pg.Literal(c.Name))
			values = append(values, fmt.Sprintf(`CASE WHEN %s THEN coalesce('=' || %s::text, '') END`, test, c.Quoted))
		}
	}
	if tests = slices.Compact(tests); len(tests) == 0 {
		return "NULL::jsonb"
	}
	return fmt.Sprintf(`CASE WHEN %s THEN jsonb_object(ARRAY[%s], ARRAY[%s]) END`,
		strings.Join(tests, " OR "), strings.Join(names, ", "), strings.Join(values, ", "))
}

// orVerbatim prefers the value that the event has kept, where it has one.
func (l Likeness) orVerbatim() Likeness {
	kept := "e.verbatim ->> " + pg.Literal(l.Name)
	l.Original = "NULL"
	l.Value = fmt.Sprintf(`CASE WHEN %[1]s IS NULL THEN (%[2]s)::%[3]s ELSE substr(nullif(%[1]s, ''), 2)::%[3]s END`,
		kept, l.Value, l.Type)
	return l
}
