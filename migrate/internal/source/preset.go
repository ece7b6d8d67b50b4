package source

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// preset is what is known of one system's tables. presets.go has them all.
type preset struct {
	name string
	// A table is recognised if it has all the columns, and its schema has all the siblings.
	// Column names are compared without case or separators.
	columns  names
	siblings []string
	// join names the template of a query to read in place of the table: see join.go.
	join  string
	links Links
	// fields lists expressions for each field, of which the first that fits the table is taken.
	fields map[Field][]string
	// keyed is the stream id to use instead where a unique key has this column.
	keyed struct{ column, stream string }
	// key lists the parts that the first expression for the stream joins, where those are not columns.
	key string
	// where leaves out the rows that are no events.
	where string
	// sequences feed the position although no column owns them.
	sequences []string
	// undos turn a field back into the column of an expression above.
	undos []undo
	// noOldSQL is why the system's own writes cannot go through a view, and caveat what the user should know.
	noOldSQL, caveat string
	// underView is what the system's own code meets when it writes through a view.
	underView Limit
}

// Limit is something that stops working, and what to do about it.
type Limit struct{ Message, Remedy string }

// Presets lists the systems whose tables are recognised.
func Presets() (all []string) {
	for _, p := range presets {
		all = append(all, p.name)
	}
	return all
}

// NoOldSQL is why the system's own writes cannot go through a view, or "".
func (m Mapping) NoOldSQL() string { return presetNamed(m.Preset).noOldSQL }

// UnderView is what the system's own code meets when it writes through a view. It may be empty.
func (m Mapping) UnderView() Limit { return presetNamed(m.Preset).underView }

// presetNamed returns an empty preset for a name that is none's.
func presetNamed(name string) preset {
	if i := slices.Index(Presets(), name); i >= 0 {
		return presets[i]
	}
	return preset{}
}

func choosePreset(ctx context.Context, conn *pg.Conn, t *catalog.Table, given string, stored *Stored) (preset, error) {
	switch {
	case given == "none":
		return preset{}, nil
	case given == "" && stored != nil:
		return presetNamed(stored.Preset), nil
	case given != "" && presetNamed(given).name == "":
		return preset{}, fmt.Errorf("%w: there is no preset %q; give one of %s, or none",
			finding.ErrUsage, given, strings.Join(Presets(), ", "))
	}
	for _, p := range presets {
		if given != "" && given != p.name {
			continue
		}
		lacking, err := p.lacking(ctx, conn, t)
		if err != nil || len(lacking) == 0 {
			return p, err
		}
		if given != "" {
			return p, fmt.Errorf("%w: preset %s does not fit %s, which lacks %s; "+
				"name the system's table of events, or give --map",
				finding.ErrUsage, p.name, t.Origin, strings.Join(lacking, ", "))
		}
	}
	return preset{}, nil
}

func (p preset) lacking(ctx context.Context, conn *pg.Conn, t *catalog.Table) (lacking []string, err error) {
	for _, name := range p.columns {
		if !slices.ContainsFunc(t.Columns, names{name}.has) {
			lacking = append(lacking, "a column like "+name)
		}
	}
	if len(lacking) > 0 || len(p.siblings) == 0 {
		return lacking, nil
	}
	return conn.Texts(ctx, `SELECT 'a table ' || name || ' beside it'
		FROM (`+t.Beside(p.siblings)+`) siblings WHERE relation IS NULL`)
}

// apply adds the preset's fields to those given.
func (p preset) apply(ctx context.Context, conn *pg.Conn, t *catalog.Table, given map[Field]string) error {
	keyed := slices.ContainsFunc(t.Keys, func(k catalog.Key) bool { return k.Covers(t.Column(p.keyed.column)) })
	for field, options := range p.fields {
		if _, ok := given[field]; ok {
			continue
		}
		if field == FieldStream && keyed {
			options = []string{p.keyed.stream}
		}
		for _, sql := range options {
			if sql == "NULL" {
				given[field] = ""
				break
			}
			_, c, err := probe(ctx, conn, t, "preset "+p.name, sql)
			if errors.Is(err, finding.ErrUsage) {
				continue
			}
			if err != nil {
				return err
			}
			if given[field] = sql; c != nil {
				given[field] = c.Quoted
			}
			break
		}
	}
	return nil
}
