package source

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// An event from Go shows each unmapped column's default. A constant needs no keeping, and the present time is
// the event's own. Any other is worked out when the event is appended, and kept in verbatim.

var (
	constant = regexp.MustCompile(`^('([^']|'')*'::[^(']+(\([\d,]+\))?|[\d.]+|true|false)$`)
	now      = regexp.MustCompile(`^(now\(\)|CURRENT_TIMESTAMP|(clock|statement|transaction)_timestamp\(\))$`)

	stringLiteral = regexp.MustCompile(`'([^']|'')*'`)
	// harmless matches the calls that may run with the log owner's rights, and the types that look like calls.
	harmless = regexp.MustCompile(`\b(nextval|pg_current_xact_id|txid_current|gen_random_uuid|random|md5|` +
		`now|(clock|statement|transaction)_timestamp|CURRENT_TIMESTAMP|LOCALTIMESTAMP|timezone|EXTRACT|` +
		`date_part|date_trunc|to_char|floor|ceil|round|trunc|jsonb?_build_(object|array)|` +
		`timestamp|numeric|character|varying|bit)\(`)
	// foreign matches any other call, a name outside pg_catalog, and what depends on whose rights apply.
	foreign = regexp.MustCompile(`[\w"]\(|[^\d]\.|\.[^\d]|\b(CURRENT_)?(USER|ROLE|SCHEMA)\b`)
)

func constantDefault(c *catalog.Column) string {
	if c.Generated || !constant.MatchString(c.Fallback) {
		return ""
	}
	return c.Fallback
}

func defaultsToNow(c *catalog.Column) bool {
	return c.BaseType == "timestamptz" && now.MatchString(c.Fallback)
}

// Computed returns the columns whose defaults are not constants.
func (src *Source) Computed() catalog.Columns {
	return src.Columns.Where(func(c *catalog.Column) bool {
		return c.Fallback != "" && !c.Generated && constantDefault(c) == ""
	})
}

// Filled returns the columns whose defaults are to be kept with each event from Go.
func (src *Source) Filled() catalog.Columns { return src.Columns.Where(src.fills) }

func (src *Source) fills(c *catalog.Column) bool {
	if c.Fallback == "" || !src.needsDefault(c) {
		return false
	}
	return !foreign.MatchString(harmless.ReplaceAllString(stringLiteral.ReplaceAllString(c.Fallback, "''"), " ("))
}

// Unfilled returns the columns that an event from Go shows NULL in, although a row would have a value.
func (src *Source) Unfilled() catalog.Columns {
	return src.Columns.Where(func(c *catalog.Column) bool {
		return src.needsDefault(c) && (c.NotNull || c.Fallback != "") && !src.fills(c)
	})
}

// needsDefault reports whether nothing but a varying default could give an event from Go a value in the column.
func (src *Source) needsDefault(c *catalog.Column) bool {
	if !slices.Contains(src.Extra, c.Name) || c.Generated || constantDefault(c) != "" || defaultsToNow(c) {
		return false
	}
	undone := src.undoes(c)
	return !undone && (c != src.ColumnOf(FieldID) || c.Kind != catalog.Text)
}

// Mentioned returns the columns that an expression may use. It errs on the side of more.
func (src *Source) Mentioned(sql string) catalog.Columns { return mentioned(src.Table, sql) }

// quoted finds names in quotes and strings, unless an expression has something that hides a quote.
var quoted, hidesQuotes = regexp.MustCompile(`"[^"]*"|'[^']*'`), regexp.MustCompile(`[\\$]|--|/\*`)

func mentioned(t *catalog.Table, sql string) catalog.Columns {
	if !hidesQuotes.MatchString(sql) {
		// A string names no column.
		sql = quoted.ReplaceAllStringFunc(sql, func(s string) string {
			if s[0] == '"' {
				return s
			}
			return "''"
		})
	}
	has := func(name, after string) bool {
		word := regexp.QuoteMeta(strings.ReplaceAll(name, `"`, `""`))
		return regexp.MustCompile(`(?i)(^|\W)` + word + after).MatchString(sql)
	}
	wholeRow := has(t.Name, `"?(\.\*|$|[^\w."])`)
	return t.Columns.Where(func(c *catalog.Column) bool { return wholeRow || has(c.Name, `($|\W)`) })
}
