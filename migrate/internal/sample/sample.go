// Package sample reads a bounded number of a table's rows, stream by stream, and says how their values behave.
// It knows no names, and draws no conclusions.
package sample

import (
	"cmp"
	"context"
	"embed"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

const (
	pages    = 200
	streams  = 200
	rowsEach = 10
	// longest is how much of a value is read, in characters or bytes.
	longest = 4096
)

// Request says how the rows form streams. Its SQL must be known to parse.
type Request struct {
	Table *catalog.Table
	// Stream has an expression for each part of a stream's identity.
	Stream         []string
	Version, Where string
}

// Rows is a sample, in the order of streams and versions.
type Rows struct {
	columns catalog.Columns
	rows    []row
}

type row struct {
	Stream  string
	Version *int64
	Held    []*string
}

// Take reads the first rows of streams from all over the table, or the table's first rows if no index finds a stream.
// The sample is empty if an expression fails on a row.
func Take(ctx context.Context, conn *pg.Conn, request Request) (Rows, error) {
	t := request.Table
	query := struct {
		Request
		Values            []string
		Share             float64
		Streams, RowsEach int
	}{Request: request, Streams: streams, RowsEach: rowsEach}
	for _, c := range t.Columns {
		query.Values = append(query.Values, valueSQL(c))
	}
	var rows []row
	var err error
	if request.indexed() {
		if err = conn.QueryRow(ctx, templates.Text("share"), t.OID, pages).Scan(&query.Share); err == nil {
			rows, err = pg.Structs[row](ctx, conn, pg.Render(templates, "streams", query))
		}
	}
	// The pages may also have held nothing that the condition selects.
	if err == nil && len(rows) == 0 {
		first := fmt.Sprint(pg.Render(templates, "rows", query), " LIMIT ", streams*rowsEach)
		rows, err = pg.Structs[row](ctx, conn, first)
	}
	if err != nil && !sqlstate.Rejected(err) {
		return Rows{}, fmt.Errorf("read a sample of %s: %w", t.Origin, err)
	}
	rows = slices.DeleteFunc(rows, func(r row) bool { return r.Version == nil })
	slices.SortFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.Stream, b.Stream), cmp.Compare(*a.Version, *b.Version))
	})
	return Rows{t.Columns, rows}, nil
}

func (r Request) indexed() bool {
	sorted := false
	for _, sql := range r.Stream {
		c := r.Table.Column(sql)
		if c == nil {
			return false
		}
		sorted = sorted || c.Sorted
	}
	return sorted && r.Table.IsTable && r.Table.Column(r.Version) != nil
}

func valueSQL(c *catalog.Column) string {
	switch c.Kind {
	case catalog.Bytes:
		return fmt.Sprintf("encode(substr(%s, 1, %d), 'hex')", c.Quoted, longest)
	case catalog.Time:
		return "extract(epoch FROM " + c.Quoted + ")::text"
	default:
		return fmt.Sprintf(`left(%s::text COLLATE "C", %d)`, c.Quoted, longest)
	}
}

// Len is the number of rows.
func (s Rows) Len() int { return len(s.rows) }

// Of returns a column's values: bytes as they are, times as seconds since 1970, and the rest as text.
func (s Rows) Of(c *catalog.Column) (all Values) {
	column := slices.Index(s.columns, c)
	for i, r := range s.rows {
		v := Value{stream: r.Stream, opens: s.begins(i) && *r.Version <= 1, Null: r.Held[column] == nil}
		if !v.Null {
			v.Text = *r.Held[column]
		}
		if c.Kind == catalog.Bytes {
			bytes, _ := hex.DecodeString(v.Text)
			v.Text = string(bytes)
		}
		all = append(all, v)
	}
	return all
}

func (s Rows) begins(i int) bool { return i == 0 || s.rows[i].Stream != s.rows[i-1].Stream }

// Histories reports whether at least two streams have several rows. Less shows nothing of how streams behave.
func (s Rows) Histories() bool {
	n := 0
	for i := 1; i < len(s.rows); i++ {
		if s.begins(i-1) && !s.begins(i) {
			n++
		}
	}
	return n >= 2
}

// CountUp reports whether nine in ten streams number their rows one by one, from 0 or 1.
func (s Rows) CountUp() bool {
	all, broken := 0, map[string]bool{}
	for i, r := range s.rows {
		if s.begins(i) {
			all++
		}
		if s.begins(i) && *r.Version > 1 || !s.begins(i) && *r.Version != *s.rows[i-1].Version+1 {
			broken[r.Stream] = true
		}
	}
	return len(broken)*10 <= all
}
