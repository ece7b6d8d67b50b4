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

// What the user says of writing Go's events into the table: --fill, --heads and --write-with.

// None is the value of --heads for streams that have no heads elsewhere, and takes --write-with back.
const None = "none"

// EventFields are what a fill sees of an event.
func EventFields() []string {
	return strings.Fields("stream version type id tags data metadata raw_data raw_metadata occurred_at recorded_at")
}

// Event is a subquery named event with the EventFields. It sees t and e as a [Likeness] does, and e.tags.
func Event() string { return templates.Text("event") }

// NoEvent is an event of NULLs, to try SQL on.
func NoEvent() string { return templates.Text("no_event") + ", LATERAL " + Event() }

// FillSQL evaluates the user's expression for that event.
func FillSQL(sql string, c *catalog.Column) string {
	return "(SELECT " + pg.Enclose(sql) + "::" + c.Type + " FROM " + Event() + ")"
}

// settleWriting checks the request, and adds it to what is stored.
func (m *Mapping) settleWriting(ctx context.Context, conn *pg.Conn, t *catalog.Table, request Request) error {
	if err := m.settleHeads(ctx, conn, request.Heads); err != nil {
		return err
	}
	if request.WriteWith != "" {
		if m.WriteWith = request.WriteWith; request.WriteWith == None {
			m.WriteWith = ""
		}
	}
	own, ofHeads := map[string]string{}, map[string]string{}
	maps.Copy(ofHeads, m.HeadsFill)
	for _, c := range t.Columns {
		if sql, ok := m.Fill[c.Name]; ok {
			own[c.Name] = sql
		}
	}
	for _, name := range slices.Sorted(maps.Keys(request.Fill)) {
		sql := strings.TrimSpace(request.Fill[name])
		flag := "--fill " + finding.ShellQuote(name+"="+sql)
		owner, c, err := m.filledColumn(ctx, conn, t, flag, name)
		if err == nil {
			err = checkFill(ctx, conn, c, flag, sql)
		}
		if err != nil {
			return err
		}
		fill := own
		if owner != t {
			fill, m.HeadsTable = ofHeads, owner.Origin
		}
		if fill[c.Name] = sql; strings.EqualFold(sql, "DEFAULT") {
			delete(fill, c.Name)
		}
	}
	m.Fill, m.HeadsFill = own, ofHeads
	return nil
}

func (m *Mapping) settleHeads(ctx context.Context, conn *pg.Conn, name string) error {
	if name == "" {
		return nil
	}
	if name != None {
		t, err := catalog.Describe(ctx, conn, name)
		if err != nil {
			return fmt.Errorf("%w: --heads %s names no table; give [SCHEMA.]NAME, quoted as in SQL, or none",
				finding.ErrUsage, finding.ShellQuote(name))
		}
		name = t.Origin
	}
	if name == m.HeadsTable {
		return nil
	}
	// The fills go with a table that has been renamed.
	kept := true
	var err error
	if name != None && m.HeadsTable != "" && m.HeadsTable != None {
		kept, err = catalog.Exists(ctx, conn, m.HeadsTable)
	}
	if m.HeadsTable = name; kept {
		m.HeadsFill = nil
	}
	return err
}

// filledColumn finds [TABLE.]COLUMN. A table other than t is taken for that of the heads.
func (m *Mapping) filledColumn(
	ctx context.Context, conn *pg.Conn, t *catalog.Table, flag, name string,
) (*catalog.Table, *catalog.Column, error) {
	if _, c, err := probe(ctx, conn, t, flag, name); err == nil && c != nil {
		return t, c, nil
	}
	var table, column string
	owner := t
	err := conn.QueryRow(ctx, templates.Text("qualified_column"), name, t.Schema).Scan(&table, &column)
	if err == nil && table != t.Origin {
		if m.HeadsTable != "" && m.HeadsTable != table {
			return nil, nil, fmt.Errorf("%w: %s names a table that holds neither the events nor their heads; "+
				"if it holds the heads, give --heads %s", finding.ErrUsage, flag, finding.ShellQuote(table))
		}
		if owner, err = catalog.Describe(ctx, conn, table); err != nil {
			return nil, nil, err
		}
	}
	if c := owner.Column(column); c != nil {
		return owner, c, nil
	}
	return nil, nil, fmt.Errorf("%w: %s names no column; name one of %s, or TABLE.COLUMN for the table of heads",
		finding.ErrUsage, flag, strings.Join(owner.Columns.Quoted(), ", "))
}

func checkFill(ctx context.Context, conn *pg.Conn, c *catalog.Column, flag, sql string) error {
	switch {
	case c.Generated || c.Identity:
		return fmt.Errorf("%w: %s: the table gives that column its value; leave the flag out", finding.ErrUsage, flag)
	case strings.EqualFold(sql, "DEFAULT"):
		return nil
	}
	d, err := conn.PgConn().Prepare(ctx, "", `SELECT `+FillSQL(sql, c)+` FROM `+templates.Text("no_event"), nil)
	if err == nil && (len(d.Fields) != 1 || len(d.ParamOIDs) > 0 || strings.ContainsRune(sql, 0)) {
		err = errors.New("that is not one expression")
	}
	if err != nil {
		return fmt.Errorf("%w: %s: %w; write one SQL expression, with text in single quotes, over %s",
			finding.ErrUsage, flag, err, strings.Join(EventFields(), ", "))
	}
	return nil
}
