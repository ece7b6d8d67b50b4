package handover

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// releaseSequences lets the sequences of a kept table outlive it, since old SQL goes on drawing from them.
// It returns the SQL that undoes this, once the table has its name back.
func releaseSequences(ctx context.Context, conn *pg.Conn, t *catalog.Table) (undo string, err error) {
	type step struct{ Do, Undo string }
	var steps []step
	err = conn.Qualified(ctx, func() (err error) {
		steps, err = pg.Structs[step](ctx, conn, pg.Render(templates, "release_sequences", t))
		return err
	})
	if err != nil {
		return "", err
	}
	var do, back strings.Builder
	for _, s := range steps {
		do.WriteString(s.Do)
		back.WriteString(s.Undo)
	}
	return back.String(), conn.Run(ctx, do.String())
}

// FreeSequences makes up for a cutover by schema version 7, which left the sequences with the kept table.
func FreeSequences(ctx context.Context, p mirror.Pair, installed Switch) error {
	backfill := p.Log.Qualify("backfill")
	var due bool
	err := p.Conn.QueryRow(ctx, `SELECT kept_name IS NOT NULL AND undo IS NULL FROM `+backfill).Scan(&due)
	if err != nil || !due {
		return err
	}
	view := pg.Target{Name: p.Source.Origin, OIDs: `SELECT to_regclass(` + pg.Literal(p.Source.Origin) + `)::oid`}
	return p.Locks.Patiently(ctx, view, func() error {
		return p.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := p.Locks.Stall(ctx, installed.Hold()); err != nil {
				return err
			}
			undo, err := releaseSequences(ctx, p.Conn, p.Source.Table)
			if err != nil {
				return err
			}
			return p.Conn.Run(ctx, `UPDATE `+backfill+` SET undo = `+pg.Literal(undo))
		})
	})
}

func reclaimSequences(ctx context.Context, env job.Env) error {
	return env.Conn.RunEach(ctx, `SELECT undo FROM `+env.Log.Qualify("backfill")+` WHERE undo IS NOT NULL`)
}
