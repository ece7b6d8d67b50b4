package mirror

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

const differencesShown = 10

// tally adds up a comparison, scope by scope.
type tally struct {
	Pair
	finding.Comparison
	// ignoreTags leaves out what the table does not hold.
	ignoreTags bool
}

func (t *tally) sql() statements {
	s := t.Pair.sql()
	s.IgnoreTags = t.ignoreTags
	return s
}

func (t *tally) compare(ctx context.Context, sc scope) error {
	var inTable, differing, repeated int64
	err := t.Conn.QueryRow(ctx, t.sql().compare(sc)).Scan(&inTable, &differing, &repeated)
	t.Rows += inTable
	if err == nil && differing > 0 {
		pairs := t.sql().over("pairs", sc.scanned())
		err = t.add(ctx, differing, `SELECT * FROM (`+pairs+`) pairs WHERE detail IS NOT NULL`)
	}
	if err == nil && repeated > 0 {
		err = t.add(ctx, repeated, t.sql().over("repeated", sc.scanned()))
	}
	return err
}

// compareIndex checks the tags table against the events, and that versions rise with positions.
func (t *tally) compareIndex(ctx context.Context) error {
	t.Progress("verifying tags", 0, 0)
	brake := t.Conn.Brake().Shared(3)
	scans := struct {
		Log          pg.Log
		Events, Tags string
	}{t.Log, brake.On(t.Log.Qualify("events")), brake.On(t.Log.Qualify("tags"))}
	both := pg.Render(templates, "index_differences", scans) + "\nUNION ALL\n" +
		pg.Render(templates, "events_out_of_order", scans)
	return t.Conn.Transaction(ctx, pgx.RepeatableRead, func() error { return t.note(ctx, both) })
}

// note counts each row of a query as a difference.
func (t *tally) note(ctx context.Context, query string) error {
	var n int64
	if err := t.Conn.QueryRow(ctx, `SELECT count(*) FROM (`+query+`) differences`).Scan(&n); err != nil || n == 0 {
		return err
	}
	return t.add(ctx, n, query)
}

func (t *tally) add(ctx context.Context, n int64, query string) error {
	t.Differences += n
	room := differencesShown - len(t.First)
	if room == 0 {
		return nil
	}
	rows, err := source.Examples(ctx, t.Conn, query, `position, stream, version`, room)
	t.First = append(t.First, rows...)
	return err
}
