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
		err := row.Scan(&r.Text, &r.Type, &r.Key, &r.Path, &r.Complete, &r.Removing)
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
		r, i, err := set.find(ctx, conn, text)
		switch {
		case err != nil:
			return nil, err
		case i < 0:
			set, i = append(set, r), len(set)
		case set[i].Removing:
			set[i].Removing, set[i].Stored = false, false
		case set[i].Undecoded():
			set[i].renewed, set[i].Complete = true, false
		}
		set[i].Path, set[i].asked = r.Path, true
	}
	return set, nil
}

// Get gives the set's rule, however it is spelled, or nil.
func (set Set) Get(ctx context.Context, conn *pg.Conn, text string) (*Rule, error) {
	_, i, err := set.find(ctx, conn, text)
	if i < 0 || set[i].Removing {
		return nil, err
	}
	return &set[i], nil
}

// KeyOf gives the key of a rule that reads a path in events of every type, or "".
func (set Set) KeyOf(ctx context.Context, conn *pg.Conn, path string) (string, error) {
	r, _, err := set.find(ctx, conn, "key="+path)
	for _, known := range set.active() {
		if r.Key = known.Key; err == nil && known.means(r) {
			return known.Key, nil
		}
	}
	return "", err
}

// find checks the user's rule, and gives its index in the set, or -1.
func (set Set) find(ctx context.Context, conn *pg.Conn, text string) (Rule, int, error) {
	r, err := parse(text)
	if err == nil {
		err = r.checkPath(ctx, conn)
	}
	if err != nil {
		return r, -1, err
	}
	return r, slices.IndexFunc(set, func(known Rule) bool { return known.means(r) }), nil
}

func (set Set) where(keep func(Rule) bool) Set {
	return slices.DeleteFunc(slices.Clone(set), func(r Rule) bool { return !keep(r) })
}

// active leaves out the rules that are being removed.
func (set Set) active() Set { return set.where(func(r Rule) bool { return !r.Removing }) }

// Unfinished returns a rule that has not been applied to all of history, or taken back from it; or nil.
func (set Set) Unfinished() *Rule {
	if i := slices.IndexFunc(set, func(r Rule) bool { return !r.Complete }); i >= 0 {
		return &set[i]
	}
	return nil
}

// TagsOfRow is SQL for all the tags of r, a row of a source.
func (set Set) TagsOfRow(log pg.Log) string {
	if set = set.active(); len(set) == 0 {
		return ofRow.tags
	}
	return ofRow.tags + ` || ` + set.call(log.Qualify("rule_tags"), ofRow)
}

// subject is SQL for the stream tags and the unmapped columns of r.
type subject struct{ tags, extra string }

var ofRow = subject{`ARRAY[r.tag]`, `r.extra`}

// An event that a bridge or a run has put outside its stream is tagged as if it were within.
const streamTagsOfEvent = `r.tags[:cardinality(r.versions)] || CASE WHEN r.versions = '{}' THEN ARRAY(
    SELECT substring(tag FROM '-(.*)') FROM unnest(r.tags) tag WHERE tag ~ '^(late|former)-stream:') END`

func ofEvent(log pg.Log) subject {
	return subject{streamTagsOfEvent, log.Qualify("columns_of") + "(ROW(r.*)::" + log.Qualify("events") + ")"}
}

// onEvent is SQL for the tags that the rules give to the event r, whether it has them or not.
func (set Set) onEvent(log pg.Log) string {
	if len(set) == 0 {
		return `'{}'::text[]`
	}
	return set.call(log.Qualify("rule_tags"), ofEvent(log))
}

// call is SQL for the tags that the rules give to r. It passes the columns only where they are read, which
// also keeps it fit for a log of schema 7.
func (set Set) call(function string, of subject) string {
	var types, keys, paths []string
	for _, r := range set {
		types = append(types, "nullif("+pg.Literal(r.Type)+", '')")
		keys, paths = append(keys, pg.Literal(r.Key)), append(paths, pg.Literal(r.Path))
	}
	if !set.ReadsColumns() {
		of.extra = ""
	}
	return pg.Render(templates, "call", struct {
		Function, Tags, Extra string
		Types, Keys, Paths    []string
	}{function, of.tags, of.extra, types, keys, paths})
}
