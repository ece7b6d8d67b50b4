package catalog

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Describe looks up [SCHEMA.]NAME, quoted as in SQL. It fails with finding.ErrUsage if there is no such table.
func Describe(ctx context.Context, conn *pg.Conn, name string) (*Table, error) {
	if name == "" {
		return nil, fmt.Errorf("%w: no table is named; give --table [SCHEMA.]NAME", finding.ErrUsage)
	}
	var t Table
	err := conn.QueryRow(ctx, templates.Text("relation"), name).
		Scan(&t.OID, &t.Schema, &t.Name, &t.Quoted, &t.IsTable, &t.Inherited)
	if errors.Is(err, pgx.ErrNoRows) || sqlstate.Rejected(err) {
		return nil, fmt.Errorf("%w: there is no table %q in database %q; %s",
			finding.ErrUsage, name, conn.Config().Database, nearMiss(ctx, conn, name))
	}
	if err == nil {
		if err := refuseDistributed(ctx, conn, &t); err != nil {
			return nil, err
		}
		t.Origin = t.Quoted
		// First, so that a change while the parts are read shows too.
		t.definition, err = takeFingerprint(ctx, conn, pg.Render(templates, "definition", &t))
	}
	if err == nil {
		err = conn.Qualified(ctx, func() error { return t.loadParts(ctx, conn) })
	}
	if err != nil {
		return nil, fmt.Errorf("look up table %q: %w", name, err)
	}
	return &t, nil
}

// refuseDistributed is for a table of Citus, whose rows' addresses, triggers and snapshots are its workers'.
func refuseDistributed(ctx context.Context, conn *pg.Conn, t *Table) error {
	distributed, err := Exists(ctx, conn, "pg_catalog.pg_dist_partition")
	if distributed {
		err = conn.QueryRow(ctx,
			`SELECT EXISTS (SELECT FROM pg_catalog.pg_dist_partition WHERE logicalrelid = $1::oid)`,
			t.OID).Scan(&distributed)
	}
	if err == nil && distributed {
		return fmt.Errorf("%w: table %s is distributed by Citus, and its writes cannot be followed; "+
			"call undistribute_table or citus_schema_undistribute first", finding.ErrUsage, t.Quoted)
	}
	return err
}

// nearMiss finds the name in other schemas and in other letter case.
func nearMiss(ctx context.Context, conn *pg.Conn, name string) string {
	bare := strings.Trim(name[strings.LastIndex(name, ".")+1:], `"`)
	var found string
	if err := conn.QueryRow(ctx, templates.Text("near_miss"), bare).Scan(&found); err != nil {
		return `give --table [SCHEMA.]NAME, quoted as in SQL`
	}
	return "did you mean --table " + finding.ShellQuote(found) + "?"
}

func (t *Table) loadParts(ctx context.Context, conn *pg.Conn) (err error) {
	rows, _ := conn.Query(ctx, templates.Text("columns"), t.OID)
	if t.Columns, err = pgx.CollectRows(rows, pgx.RowToAddrOfStructByPos[Column]); err != nil {
		return err
	}
	rows, _ = conn.Query(ctx, templates.Text("keys"), t.OID)
	t.Keys, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (k Key, err error) {
		var numbers []int16
		err = row.Scan(&k.Name, &numbers)
		k.Columns = t.Columns.Where(func(c *Column) bool { return slices.Contains(numbers, c.Number) })
		return k, err
	})
	if err != nil {
		return err
	}
	rows, _ = conn.Query(ctx, templates.Text("checks"), t.OID)
	t.Checks, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Check])
	return err
}

// KindOf returns the kind of a type.
func KindOf(ctx context.Context, conn *pg.Conn, oid uint32) (k Kind, err error) {
	err = conn.QueryRow(ctx, pg.Render(templates, "kind", "$1::oid"), oid).Scan(&k)
	return k, err
}

// Exists reports whether a relation has an SQL name.
func Exists(ctx context.Context, conn *pg.Conn, name string) (exists bool, err error) {
	err = conn.QueryRow(ctx, `SELECT to_regclass($1) IS NOT NULL`, name).Scan(&exists)
	return exists, err
}

// Publishing is who would hear of the tables in a schema.
type Publishing struct {
	// Publications take in every table there, and Slots are those of the database's subscribers.
	Publications, Slots []string
}

// PublishingOf works also for a schema that is yet to be created.
func PublishingOf(ctx context.Context, conn *pg.Conn, schema string) (p Publishing, err error) {
	err = conn.QueryRow(ctx, templates.Text("publishing"), schema).Scan(&p.Publications, &p.Slots)
	return p, err
}

// OwnerLeftOut names a table's owner if it could not read the tables that this role creates, and is else "".
func OwnerLeftOut(ctx context.Context, conn *pg.Conn, table string) (role string, err error) {
	err = conn.QueryRow(ctx, templates.Text("owner_left_out"), table).Scan(&role)
	return role, err
}

// Occupant names the oldest relation in a schema, or is "" if it has none.
func Occupant(ctx context.Context, conn *pg.Conn, schema string) (name string, err error) {
	err = conn.QueryRow(ctx, templates.Text("occupant"), schema).Scan(&name)
	return name, err
}
