package mirror

import (
	"context"
	"fmt"
	"math"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// What a bridge needs, which keeps an open log in step by other means than copying.

// RowDeleted is the reason that is stored for an event whose row has gone.
const RowDeleted = "its row has been deleted"

// RowDigest is SQL for the digest by which a comparison knows the mapped row r, if that was written for an event.
func RowDigest() string { return templates.Text("row_digest") }

// Change runs statements that change the stored state, and reads it again.
func (st *State) Change(ctx context.Context, env job.Env, sql string) error {
	return st.save(ctx, env, sql)
}

// LateTags selects the tags of the events that a bridge has stored outside their streams.
func LateTags(log pg.Log) string { return onLog("late", log) }

// inStreams leaves out the rows of those events, if there are any.
func (p Pair) inStreams(rows string) string {
	if p.State == nil || !p.State.Late {
		return rows
	}
	return p.withoutLate(rows)
}

func (p Pair) withoutLate(rows string) string {
	return fmt.Sprintf(`(SELECT * FROM %s r WHERE (r.id IN (
		SELECT id FROM (%s) late JOIN %s.events USING (position))) IS NOT TRUE)`, rows, LateTags(p.Log), p.Log)
}

// VerifyRows is Verify for some of the source's rows, given as by source.Over, and the events that meet a condition.
func VerifyRows(ctx context.Context, p Pair, rows, events string) (finding.Comparison, error) {
	// One may come late while this runs.
	t, rows := tally{Pair: p}, p.withoutLate(rows)
	brake := p.Conn.Brake()
	visit := func(ctx context.Context, sc scope) error {
		some := `(SELECT * FROM ` + sc.Events + ` e WHERE ` + events + `)`
		return t.compare(ctx, scope{Rows: rows, Events: some}.braked(brake))
	}
	err := walk{tally: &t, lastRow: math.MaxInt64, lastEvent: math.MaxInt64, visit: visit}.run(ctx)
	return t.Comparison, err
}
