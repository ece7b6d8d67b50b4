package heads

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// search tries the tables near a source. For each it reads the source's first rows, and makes a few index lookups.
type search struct {
	conn  *pg.Conn
	src   *source.Source
	parts catalog.Columns
}

// lookup is what the templates need to set a sample of the streams beside their heads.
type lookup struct {
	Events, Selected, Version, Table, Match string
	Parts                                   []string
}

func (s search) lookup(table string, key Key) lookup {
	// Rows that are no events, such as tombstones, need no head.
	selected := s.src.As(s.src.Quoted) + " WHERE " + cmp.Or(s.src.PresetWhere, "true")
	return lookup{
		s.src.Quoted, selected, s.src.ColumnOf(source.FieldVersion).Quoted, table, key.Match(), s.parts.Quoted(),
	}
}

// evidence is how a column compares with the last versions of the sampled streams.
type evidence struct {
	Counter string
	Ahead   int
	// Of the Streams, Found have a row there, and Agreeing one with their version. Those have Distinct versions.
	Streams, Found, Agreeing, Distinct int
	// Together counts those whose row was written by the same transaction as their last event.
	Together int
}

// agrees allows for a few streams that have been cut or archived.
func (e evidence) agrees() bool { return 10*e.Agreeing >= 9*e.Found && 2*e.Agreeing >= e.Streams }

// telling reports whether the agreement could hardly be chance.
func (e evidence) telling() bool { return e.Agreeing >= 3 && e.Distinct >= 2 }

// guess is a column that may hold the streams' last versions.
type guess struct {
	evidence
	table string
	key   Key
	// named is set if the column's name is a version's, and referenced if the events have a foreign key to the table.
	named, referenced bool
}

func (g guess) reason() string {
	if g.Agreeing == 0 {
		return "its key is a stream's, and its column " + g.Counter + " is named like a version"
	}
	return fmt.Sprintf("its column %s follows the last versions of %d of %d sampled streams",
		g.Counter, g.Agreeing, g.Streams)
}

// guesses returns the best, one for each column. likely lists the tables that names speak for.
func (s search) guesses(ctx context.Context, likely []string) (all []guess, err error) {
	if s.parts == nil || !s.src.IsTable {
		return nil, nil
	}
	candidates, err := pg.Structs[candidate](ctx, s.conn, pg.Render(templates, "candidates", s.src))
	if err != nil {
		return nil, err
	}
	for _, c := range candidates {
		for _, key := range s.keys(c) {
			found, err := s.try(ctx, c, key, slices.Contains(likely, c.Table))
			if err != nil {
				return nil, fmt.Errorf("see whether %s holds the streams' heads, which --heads can say: %w",
					c.Table, err)
			}
			all = append(all, found...)
		}
	}
	for _, better := range []func(guess) bool{
		func(g guess) bool { return g.referenced }, func(g guess) bool { return g.named },
	} {
		if slices.ContainsFunc(all, better) {
			all = slices.DeleteFunc(all, func(g guess) bool { return !better(g) })
		}
	}
	// Several keys may lead to the same column.
	var once []guess
	for _, g := range all {
		if !slices.ContainsFunc(once, func(o guess) bool { return o.table == g.table && o.Counter == g.Counter }) {
			once = append(once, g)
		}
	}
	return once, nil
}

func (s search) try(ctx context.Context, c candidate, key Key, likely bool) (found []guess, err error) {
	all, err := pg.Structs[evidence](ctx, s.conn, pg.Render(templates, "agreement", struct {
		lookup
		Counters []string
	}{s.lookup(c.Table, key), c.Counters}))
	if len(all) == 0 {
		// With no rows, names alone speak.
		for _, counter := range c.Counters {
			all = append(all, evidence{Counter: counter})
		}
	}
	given := s.src.HeadsTable != ""
	for _, e := range all {
		g := guess{e, c.Table, key, s.src.NamedLikeVersion(e.Counter), c.Key[0].Referrer != ""}
		backed := g.named && (likely || g.referenced || e.Agreeing >= 3) ||
			given && (g.named || e.Streams > 0 || len(c.Counters) == 1)
		if e.agrees() && (e.telling() || backed) {
			found = append(found, g)
		}
	}
	return found, err
}
