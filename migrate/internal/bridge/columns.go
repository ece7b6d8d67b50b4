package bridge

import (
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/rules"
	"github.com/tributary/tributary/migrate/internal/source"
)

// A bridge takes in no row while a tag rule reads a column that the table's stored mapping has, and the table lacks:
// see sql/rows.sql.

// LoadColumns finds the unmapped columns of each table that is or was bridged. It needs no mapping to work.
func LoadColumns(ctx context.Context, env job.Env) (all []rules.Columns, err error) {
	tables, err := pg.Structs[struct {
		N       int
		Name    string
		Mapping source.Mapping
	}](ctx, env.Conn, definition{Log: env.Log}.Body("columns"))
	if err != nil {
		return nil, fmt.Errorf("read the log's tables: %w", err)
	}
	for _, t := range tables {
		columns := rules.Columns{N: t.N, Table: t.Name, Known: t.Mapping.Extra, Present: t.Mapping.Extra}
		// A join names its columns, so it fails by itself without one.
		if src := (&source.Source{Mapping: t.Mapping}); !src.Joined() {
			if src.Table, err = catalog.Describe(ctx, env.Conn, t.Name); err != nil {
				return nil, err
			}
			columns.Present = unmapped(src)
		}
		all = append(all, columns)
	}
	return all, nil
}

func unmapped(src *source.Source) []string {
	var mapped catalog.Columns
	for _, sql := range src.Fields {
		mapped = append(mapped, src.Mentioned(sql)...)
	}
	return key(src.Columns.Where(func(c *catalog.Column) bool {
		return slices.Contains(src.Extra, c.Name) || !slices.Contains(mapped, c)
	})).names()
}

// RelyOn stores which columns the tables must keep for the rules, once those are stored.
func RelyOn(ctx context.Context, env job.Env, set rules.Set, tables []rules.Columns) error {
	for _, t := range tables {
		if names := set.ReliedOn(t); !slices.Equal(names, t.Known) {
			if _, err := env.Conn.Exec(ctx, definition{Log: env.Log}.Body("rely_on"), t.N, names); err != nil {
				return fmt.Errorf("note the columns of %s that tag rules read: %w", t.Table, err)
			}
		}
	}
	return nil
}

// requireColumns refuses while a table lacks one.
func (b *Bridge) requireColumns(ctx context.Context) error {
	if !b.Rules.ReadsColumns() {
		return nil
	}
	tables, err := LoadColumns(ctx, b.Env)
	if err != nil {
		return err
	}
	b.Rules.ReportLost(b.Found.Problem, tables)
	return b.Found.Refusal()
}
