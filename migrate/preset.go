package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// preset is what is known of one system's tables. presets.go has them all.
type preset struct {
	name string
	// A table is recognised if it has all the columns, and its schema has all the siblings.
	// Column names are compared without case or separators.
	columns  names
	siblings []string
	// join is a query to read in place of the table, in which {schema} and {table} stand for the table's.
	join string
	// fields lists expressions for each field, of which the first that fits the table is taken.
	fields map[Field][]string
	// keyed is the stream id to use instead where a unique key has this column.
	keyed struct{ column, stream string }
	// where leaves out the rows that are no events.
	where string
	// sequences feed the position although no column owns them.
	sequences []string
	// undos turn a field back into the column of an expression above.
	undos []undo
	// noOldSQL is why the system's own writes cannot go through a view, and caveat what the user should know.
	noOldSQL, caveat string
}

type undo struct{ expression, column, value string }

func (p preset) undo(expression string) (undo, bool) {
	i := slices.IndexFunc(p.undos, func(u undo) bool { return u.expression == expression })
	if i < 0 {
		return undo{}, false
	}
	return p.undos[i], true
}

// Presets lists the systems whose tables are recognised.
func Presets() (all []string) {
	for _, p := range presets {
		all = append(all, p.name)
	}
	return all
}

// presetNamed returns an empty preset for a name that is none's.
func presetNamed(name string) preset {
	if i := slices.Index(Presets(), name); i >= 0 {
		return presets[i]
	}
	return preset{}
}

func (s *session) choosePreset(ctx context.Context, t *table, resuming bool) (preset, error) {
	given := s.config.Preset
	switch {
	case given == "none":
		return preset{}, nil
	case given == "" && resuming:
		return presetNamed(s.state.mapping.Preset), nil
	case given != "" && presetNamed(given).name == "":
		return preset{}, fmt.Errorf("%w: there is no preset %q; give one of %s, or none", ErrUsage, given, strings.Join(Presets(), ", "))
	}
	for _, p := range presets {
		if given != "" && given != p.name {
			continue
		}
		lacking, err := s.lacking(ctx, t, p)
		if err != nil || len(lacking) == 0 {
			return p, err
		}
		if given != "" {
			return p, fmt.Errorf("%w: preset %s does not fit %s, which lacks %s; name the system's table of events, or give --map",
				ErrUsage, p.name, t.origin, strings.Join(lacking, ", "))
		}
	}
	return preset{}, nil
}

func (s *session) lacking(ctx context.Context, t *table, p preset) (lacking []string, err error) {
	for _, name := range p.columns {
		if !slices.ContainsFunc(t.columns, names{name}.has) {
			lacking = append(lacking, "a column like "+name)
		}
	}
	if len(lacking) > 0 || len(p.siblings) == 0 {
		return lacking, nil
	}
	return s.texts(ctx, `SELECT 'a table ' || name || ' beside it' FROM (`+t.beside(p.siblings)+`) siblings WHERE relation IS NULL`)
}

// beside selects (name, relation) for names in the table's schema. The relation is NULL where there is none.
func (id identity) beside(names []string) string {
	var literals []string
	for _, name := range names {
		literals = append(literals, literal(name))
	}
	return fmt.Sprintf(`SELECT name, to_regclass(format('%%I.%%I', %s, name))::oid AS relation FROM unnest(ARRAY[%s]::text[]) name`,
		literal(id.schema), strings.Join(literals, ", "))
}

func (p preset) joinIn(t *table) string {
	return strings.NewReplacer("{schema}", pgx.Identifier{t.schema}.Sanitize(), "{table}", t.origin).Replace(p.join)
}

// applyPreset adds the preset's fields to those given.
func (s *session) applyPreset(ctx context.Context, t *table, p preset, given map[Field]string) error {
	for field, options := range p.fields {
		if _, ok := given[field]; ok {
			continue
		}
		if field == FieldStream && p.keyed.column != "" && slices.ContainsFunc(t.keys, func(k key) bool { return k.covers(t.column(p.keyed.column)) }) {
			options = []string{p.keyed.stream}
		}
		for _, sql := range options {
			if sql == "NULL" {
				given[field] = ""
				break
			}
			_, c, err := s.probe(ctx, t, "preset "+p.name, sql)
			if errors.Is(err, ErrUsage) {
				continue
			}
			if err != nil {
				return err
			}
			if given[field] = sql; c != nil {
				given[field] = c.quoted
			}
			break
		}
	}
	return nil
}
