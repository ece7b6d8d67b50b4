package heads

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Key finds a stream's head from one of its rows.
type Key []Part

// Part is a column of the key. Its SQL is over the columns From of the [Row].
type Part struct {
	Quoted, SQL string
	From        catalog.Columns
}

// Match is an SQL condition for the head h.
func (k Key) Match() string {
	var tests []string
	for _, p := range k {
		tests = append(tests, "h."+p.Quoted+" = "+p.SQL)
	}
	return strings.Join(tests, " AND ")
}

// From returns the columns of the table of events that the key is made from.
func (k Key) From() (all catalog.Columns) {
	for _, p := range k {
		all = append(all, p.From...)
	}
	return all
}

func (k Key) has(c *catalog.Column) bool {
	return slices.ContainsFunc(k, func(p Part) bool { return p.Quoted == c.Quoted })
}

// candidate is a unique key of another table, and that table's other whole numbers.
type candidate struct {
	Table    string
	Key      []keyColumn
	Counters []string
}

type keyColumn struct {
	// Type is the one under any domain. Referrer is the column of the events that has a foreign key to this, if any.
	Quoted, Type, Referrer string
	Text, Integer          bool
}

// mostKeys bounds the ways in which one candidate is tried.
const mostKeys = 24

// keys returns the ways to make the candidate's key from a row. Names may differ, so unless a foreign key tells,
// each column is tried with every part that it could hold.
func (s search) keys(c candidate) []Key {
	keys := []Key{nil}
	for _, column := range c.Key {
		var longer []Key
		for _, k := range keys {
			for _, p := range s.partsFor(column, len(c.Key) > 1) {
				if !slices.ContainsFunc(p.From, func(c *catalog.Column) bool { return slices.Contains(k.From(), c) }) {
					longer = append(longer, append(slices.Clone(k), p))
				}
			}
		}
		keys = longer[:min(len(longer), mostKeys)]
	}
	return slices.DeleteFunc(keys, func(k Key) bool {
		return !slices.ContainsFunc(k.From(), func(c *catalog.Column) bool { return slices.Contains(s.parts, c) })
	})
}

func (s search) partsFor(k keyColumn, wide bool) (all []Part) {
	// A subquery's default collation yields to the column's, as its index needs.
	asText := func(sql string) string { return "(SELECT " + sql + "::text::" + k.Type + ` COLLATE "default")` }
	for _, c := range s.src.Columns {
		// A wider key may add a column that the two tables share, such as a tenant.
		shared := wide && c.Quoted == k.Quoted && c != s.src.ColumnOf(source.FieldVersion)
		p := Part{k.Quoted, Row + "." + c.Quoted, catalog.Columns{c}}
		switch {
		case k.Referrer != "" && k.Referrer != c.Quoted, k.Referrer == "" && !shared && !slices.Contains(s.parts, c):
			continue
		case k.Text:
			p.SQL = asText(p.SQL)
		case k.Integer && c.Kind == catalog.Integer, k.Type == "uuid" && c.Kind == catalog.UUID, k.Type == c.Type:
		default:
			continue
		}
		if c.Quoted == k.Quoted {
			return []Part{p}
		}
		all = append(all, p)
	}
	if joined := s.src.StreamParts(); k.Text && k.Referrer == "" && len(joined) > 1 {
		const text = `::text COLLATE "C"`
		id := "concat_ws('-', " + Row + "." + strings.Join(joined.Quoted(), text+", "+Row+".") + text + ")"
		all = append(all, Part{k.Quoted, asText(id), joined})
	}
	return all
}

// racingParts are the columns that tell streams apart, if an index finds a stream's rows by them.
func racingParts(src *source.Source) catalog.Columns {
	version, stream := src.ColumnOf(source.FieldVersion), src.Mentioned(src.Fields[source.FieldStream])
	if version == nil || version.Kind != catalog.Integer && version.Kind != catalog.Numeric {
		return nil
	}
	for _, k := range src.Keys {
		if k.Covers(version) && slices.ContainsFunc(stream, func(c *catalog.Column) bool { return k.Covers(c) }) {
			return k.Columns.Where(func(c *catalog.Column) bool { return c != version })
		}
	}
	if slices.ContainsFunc(stream, func(c *catalog.Column) bool { return c.Sorted }) {
		return stream
	}
	return nil
}
