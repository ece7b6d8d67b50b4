package handover

import (
	"context"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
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

func reclaimSequences(ctx context.Context, env job.Env) error {
	return env.Conn.RunEach(ctx, `SELECT undo FROM `+env.Log.Qualify("backfill")+` WHERE undo IS NOT NULL`)
}
