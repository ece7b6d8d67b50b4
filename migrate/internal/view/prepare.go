package view

import (
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Prepare lets queries by stream and by position use the view's own expressions, and has the log keep defaults.
// A log that is open already goes on taking appends.
func (v View) Prepare(ctx context.Context) error {
	v.Progress("indexing for old SQL", 0, 0)
	live, err := handover.IsOpen(ctx, v.Env)
	if err == nil {
		err = v.index(ctx, live)
	}
	if err == nil {
		err = handover.AlterEvents(ctx, v.Env, fillSQL(v.Source, v.Log))
	}
	if err != nil {
		return fmt.Errorf("prepare the log for old SQL: %w", err)
	}
	return v.fence().Prepare(ctx)
}

// IndexEarly lets the view's indexes grow with the first copy, so that Prepare has none to build.
func (v View) IndexEarly(ctx context.Context) error {
	if err := v.index(ctx, false); err != nil {
		return fmt.Errorf("index the log for old SQL: %w", err)
	}
	return nil
}

func (v View) index(ctx context.Context, live bool) error {
	indexes, err := v.Source.Indexes(ctx, v.Conn)
	if err != nil {
		return err
	}
	build, err := indexSQL(v.Source, v.Log, indexes, live)
	if err != nil {
		return err
	}
	drop, err := v.Conn.Texts(ctx, pg.Render(templates, "drop_invalid", v.Log))
	if err != nil {
		return err
	}
	for _, sql := range slices.Concat(drop, build, []string{`ANALYZE ` + v.Log.Qualify("tags")}) {
		if err := v.Pace.Whole(ctx, v.Conn, func() error { return v.Conn.Run(ctx, sql) }); err != nil {
			return err
		}
	}
	return nil
}
