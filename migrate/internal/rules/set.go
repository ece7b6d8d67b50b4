package rules

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Set is the rules of a log, and those that are to be added to it.
type Set []Rule

// Load reads the log's rules.
func Load(ctx context.Context, conn *pg.Conn, log pg.Log) (Set, error) {
	rows, _ := conn.Query(ctx, pg.Render(templates, "load", struct{ Log pg.Log }{log}))
	set, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Rule, error) {
		r := Rule{Stored: true}
		err := row.Scan(&r.Text, &r.Type, &r.Key, &r.Path, &r.Complete)
		return r, err
	})
	if err != nil {
		return nil, fmt.Errorf("read the tag rules: %w", err)
	}
	return set, nil
}

// With checks the user's rules, and returns the set with those that it lacked. It stores nothing.
func (set Set) With(ctx context.Context, conn *pg.Conn, texts []string) (Set, error) {
	for _, text := range texts {
		r, err := parse(text)
		if err == nil {
			err = r.checkPath(ctx, conn)
		}
		if err != nil {
			return nil, err
		}
		same := func(known Rule) bool { return known.Type == r.Type && known.Key == r.Key && known.Path == r.Path }
		if !slices.ContainsFunc(set, same) {
			set = append(set, r)
		}
	}
	return set, nil
}

// Unfinished returns a rule that has not been applied to all of history, or nil.
func (set Set) Unfinished() *Rule {
	if i := slices.IndexFunc(set, func(r Rule) bool { return !r.Complete }); i >= 0 {
		return &set[i]
	}
	return nil
}

// TagsOfRow is SQL for all the tags of r, a row of a source.
func (set Set) TagsOfRow(log pg.Log) string {
	if len(set) == 0 {
		return streamTagOfRow
	}
	return streamTagOfRow + ` || ` + set.call(log.Qualify("rule_tags"), streamTagOfRow)
}

const (
	streamTagOfRow    = `ARRAY[r.tag]`
	streamTagsOfEvent = `r.tags[:cardinality(r.versions)]`
)

// call is SQL for the tags that the rules give to the row r, beyond some that it has.
func (set Set) call(function, tags string) string {
	var types, keys, paths []string
	for _, r := range set {
		types = append(types, "nullif("+pg.Literal(r.Type)+", '')")
		keys, paths = append(keys, pg.Literal(r.Key)), append(paths, pg.Literal(r.Path))
	}
	return pg.Render(templates, "call", struct {
		Function, Tags     string
		Types, Keys, Paths []string
	}{function, tags, types, keys, paths})
}
