package view

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Prepare lets queries by stream and by position use the view's own expressions, and has the log keep defaults.
// A log that is open already goes on taking appends.
func (v View) Prepare(ctx context.Context) error {
	v.Progress("indexing for old SQL", 0, 0)
	var live bool
	err := v.Conn.QueryRow(ctx, `SELECT writable FROM `+v.Log.Qualify("store")).Scan(&live)
	if err == nil {
		err = v.index(ctx, live)
	}
	if err == nil {
		err = v.keepDefaults(ctx, live)
	}
	if err != nil {
		return fmt.Errorf("prepare the log for old SQL: %w", err)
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
		if err := v.Conn.Run(ctx, sql); err != nil {
			return err
		}
	}
	return nil
}

// keepDefaults makes its trigger ahead of the switch, since the lock for that may have to wait for autovacuum.
func (v View) keepDefaults(ctx context.Context, live bool) error {
	sql, events := fillSQL(v.Source, v.Log), v.Log.Qualify("events")
	if !live {
		return v.Conn.Run(ctx, sql)
	}
	target := pg.Target{Name: "the log", OIDs: `SELECT ` + pg.Literal(events) + `::regclass::oid`}
	return v.Locks.Patiently(ctx, target, func() error {
		return v.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := v.Locks.Tables(ctx, []string{events}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			return v.Conn.Run(ctx, sql)
		})
	})
}
