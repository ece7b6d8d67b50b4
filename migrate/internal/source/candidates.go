package source

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Candidate is a table that looks like an event store, and why.
type Candidate struct {
	catalog.Identity
	Reason string
}

// Candidates looks through the database. It reads at most samples of a table.
func Candidates(ctx context.Context, conn *pg.Conn) (all []Candidate, err error) {
	rows, _ := conn.Query(ctx, templates.Text("candidates"), likeStore.String())
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("list the tables: %w", err)
	}
	for _, name := range tables {
		t, err := catalog.Describe(ctx, conn, name)
		if errors.Is(err, finding.ErrUsage) {
			// It has just been dropped.
			continue
		}
		if err != nil {
			return nil, err
		}
		reason, err := resemblance(ctx, conn, t)
		if err != nil {
			return nil, err
		}
		if reason != "" {
			all = append(all, Candidate{t.Identity, reason})
		}
	}
	return all, nil
}

// resemblance is "" for a table that does not look like an event store.
func resemblance(ctx context.Context, conn *pg.Conn, t *catalog.Table) (string, error) {
	p, err := choosePreset(ctx, conn, t, "", nil)
	if err != nil || p.name != "" {
		return "the layout of " + p.name, err
	}
	if likeAside.MatchString(plain(t.Name)) {
		return "", nil
	}
	e, found := gather(ctx, conn, t, ""), new(finding.List)
	e.holds = func(string) bool { return true }
	d := detect(t, nil, e, found)
	// Where policies hide the rows, keys and names still speak.
	if d.err != nil && !sqlstate.Is(d.err, sqlstate.NoPrivilege) {
		return "", d.err
	}
	var (
		called   = likeStore.MatchString(plain(t.Name))
		typed    = !d.open(FieldType) && d.fields[FieldType] != constantType
		payloads = !d.open(FieldData) || len(d.free(catalog.JSON, catalog.Bytes, catalog.Object)) > 0
		streams  = slices.ContainsFunc(t.Columns, streamNames.has)
	)
	keyed := d.guarded && (called || typed || streams)
	named := called && (streams || typed && !d.open(FieldVersion))
	if !payloads || !keyed && !named {
		return "", nil
	}
	if len(found.Problems) > 0 {
		return "like an event store, but plan " + found.Problems[0].Message, nil
	}
	return fmt.Sprintf("streams by %s, versions in %s", d.fields[FieldStream], d.fields[FieldVersion]), nil
}
