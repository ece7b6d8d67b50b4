package catalog

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Fingerprint is some facts about a table at one moment, with the query that reads them again.
type Fingerprint struct {
	query string
	facts []fact
}

// fact is a thing as people name it, and a text that changes when the thing does.
type fact struct{ Thing, State string }

func takeFingerprint(ctx context.Context, conn *pg.Conn, query string) (Fingerprint, error) {
	facts, err := pg.Structs[fact](ctx, conn, query)
	return Fingerprint{query, facts}, err
}

// Changes describes how the facts differ now, or is "" if they do not.
func (was Fingerprint) Changes(ctx context.Context, conn *pg.Conn) (string, error) {
	now, err := takeFingerprint(ctx, conn, was.query)
	if err != nil {
		return "", err
	}
	states := map[string]string{}
	for _, f := range was.facts {
		states[f.Thing] = f.State
	}
	var changes []string
	for _, f := range now.facts {
		if state, known := states[f.Thing]; !known {
			changes = append(changes, f.Thing+" is new")
		} else if state != f.State {
			changes = append(changes, f.Thing+" has changed")
		}
		delete(states, f.Thing)
	}
	for thing := range states {
		changes = append(changes, thing+" is gone")
	}
	// Backwards, so that tables come before their columns.
	slices.Sort(changes)
	slices.Reverse(changes)
	const shown = 5
	if len(changes) > shown {
		changes = append(changes[:shown], fmt.Sprint("and ", len(changes)-shown, " more"))
	}
	return strings.Join(changes, ", "), nil
}

// Recheck fails with finding.ErrDiffers unless the table still has its name, and is as it was described.
// The answer holds for as long as the caller has a lock on that name.
func (t *Table) Recheck(ctx context.Context, conn *pg.Conn) error {
	changes, err := t.definition.Changes(ctx, conn)
	if err != nil || changes == "" {
		return err
	}
	return fmt.Errorf("%w: %s is not what it was when the command began (%s), so nothing was switched; "+
		"run the command again", finding.ErrDiffers, t.Origin, changes)
}

// Storage changes when rows may have moved, come or gone out of a trigger's sight: by TRUNCATE, VACUUM FULL or
// ATTACH PARTITION, or while a trigger was disabled; or when ALTER TYPE has made them read otherwise.
func (t *Table) Storage(ctx context.Context, conn *pg.Conn) (Fingerprint, error) {
	return takeFingerprint(ctx, conn, pg.Render(templates, "storage", t))
}
