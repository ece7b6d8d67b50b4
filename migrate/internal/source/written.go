package source

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// On a bridge, an event from Go is inserted into the table as old code would do it. So unlike a view, this needs no
// value for every column: the table has its defaults and triggers, and numbers the row itself.

// noHeads is the value of --heads for a table whose streams have no heads elsewhere.
const noHeads = "none"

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
		if sql, ok := src.Fill[c.Name]; ok {
			values = append(values, fillSQL(sql, c))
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

// fillSQL evaluates the user's expression for the event.
func fillSQL(sql string, c *catalog.Column) string {
	return pg.Render(templates, "fill_value", struct{ SQL, Type string }{sql, c.Type})
}

// KeepsHeads says how the application keeps its streams' versions in another table too, or is "".
func (src *Source) KeepsHeads(ctx context.Context, conn *pg.Conn) (string, error) {
	switch src.HeadsTable {
	case noHeads:
		return "", nil
	case "":
	default:
		return src.HeadsTable + " holds the streams' heads, which appends from Go would not advance", nil
	}
	switch heads, err := src.Heads(ctx, conn); {
	case err != nil:
		return "", err
	case len(heads) > 0:
		return heads[0], nil
	case src.NoOldSQL() != "":
		return src.NoOldSQL(), nil
	}
	return src.sampledHeads(ctx, conn)
}

// settleWriting checks what the user says of writing to the table, and adds it to what is stored.
func (m *Mapping) settleWriting(ctx context.Context, conn *pg.Conn, t *catalog.Table, request Request) error {
	if request.Heads != "" {
		if m.HeadsTable = request.Heads; request.Heads != noHeads {
			heads, err := catalog.Describe(ctx, conn, request.Heads)
			if err != nil {
				return fmt.Errorf("--heads: %w", err)
			}
			m.HeadsTable = heads.Origin
		}
	}
	fill := map[string]string{}
	for _, c := range t.Columns {
		if sql, ok := m.Fill[c.Name]; ok {
			fill[c.Name] = sql
		}
	}
	for _, name := range slices.Sorted(maps.Keys(request.Fill)) {
		sql := strings.TrimSpace(request.Fill[name])
		c, err := checkFill(ctx, conn, t, name, sql)
		if err != nil {
			return err
		}
		if fill[c.Name] = sql; strings.EqualFold(sql, "DEFAULT") {
			delete(fill, c.Name)
		}
	}
	m.Fill = fill
	return nil
}

func checkFill(ctx context.Context, conn *pg.Conn, t *catalog.Table, name, sql string) (*catalog.Column, error) {
	flag := "--fill " + finding.ShellQuote(name+"="+sql)
	_, c, err := probe(ctx, conn, t, flag, name)
	switch {
	case err != nil || c == nil:
		return nil, fmt.Errorf("%w: %s names no column; name one of %s",
			finding.ErrUsage, flag, strings.Join(t.Columns.Quoted(), ", "))
	case c.Generated || c.Identity:
		return nil, fmt.Errorf("%w: %s: the table gives that column its value; leave the flag out",
			finding.ErrUsage, flag)
	case strings.EqualFold(sql, "DEFAULT"):
		return c, nil
	}
	d, err := conn.PgConn().Prepare(ctx, "", `SELECT `+fillSQL(sql, c)+` FROM `+templates.Text("no_event"), nil)
	if err == nil && (len(d.Fields) != 1 || len(d.ParamOIDs) > 0 || strings.ContainsRune(sql, 0)) {
		err = errors.New("that is not one expression")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %w; write one SQL expression, with text in single quotes, over "+
			"stream, version, type, id, tags, data, metadata, raw_data, raw_metadata, occurred_at and recorded_at",
			finding.ErrUsage, flag, err)
	}
	return c, nil
}
