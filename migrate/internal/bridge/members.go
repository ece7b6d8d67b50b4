package bridge

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Member is one of a log's tables.
type Member struct {
	// N counts from 0, which is the backfill's own.
	N       int
	Table   string
	Mapping source.Mapping
	// Followed is set while an open bridge has the table's history, and takes in its new rows.
	Followed bool
}

// Members are a log's tables, by their numbers.
type Members []Member

// LoadMembers returns none before the first run.
func LoadMembers(ctx context.Context, env job.Env, st *mirror.State) (Members, error) {
	if st == nil {
		return nil, nil
	}
	first := Members{{Table: st.Table, Mapping: st.Mapping, Followed: st.Switch == Kind}}
	if !st.Mapping.Bridged {
		return first, nil
	}
	all, err := pg.Structs[Member](ctx, env.Conn, definition{Log: env.Log}.Body("members"))
	if err != nil {
		return nil, fmt.Errorf("read the log's tables: %w", err)
	}
	return append(first, slices.DeleteFunc(all, func(m Member) bool { return m.N == 0 })...), nil
}

// Tables lists their names.
func (all Members) Tables() (names []string) {
	for _, m := range all {
		names = append(names, m.Table)
	}
	return names
}

// Find returns the member that a table is, perhaps under a new name, or nil.
func (all Members) Find(ctx context.Context, env job.Env, t *catalog.Table) (*Member, error) {
	i := slices.IndexFunc(all, func(m Member) bool { return m.Table == t.Origin })
	if i < 0 && len(all) > 0 && all[0].Mapping.Bridged {
		var n *int
		if err := env.Conn.QueryRow(ctx, definition{Log: env.Log}.Body("number"), t.OID).Scan(&n); err != nil {
			return nil, fmt.Errorf("look at the triggers of %s: %w", t.Origin, err)
		}
		i = slices.IndexFunc(all, func(m Member) bool { return n != nil && m.N == *n })
	}
	if i < 0 {
		return nil, nil
	}
	return &all[i], nil
}

// Owns is an SQL condition for the tags of a member's streams.
func (all Members) Owns(m Member, tag string) string {
	claims := func(m Member) string {
		return "starts_with(" + tag + ", " + pg.Literal(stream.Prefix+m.Mapping.Prefix) + ")"
	}
	if m.Mapping.Prefix != "" {
		return claims(m)
	}
	others := []string{"false"}
	for _, other := range all {
		if other.N != m.N {
			others = append(others, claims(other))
		}
	}
	return "(NOT (" + strings.Join(others, " OR ") + "))"
}
