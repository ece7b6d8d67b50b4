package mirror

import (
	"context"
	"math"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
)

// What a bridge needs, which keeps an open log in step by other means than copying.

// RowDigest is SQL for the digest by which a comparison knows the mapped row r, if that was written for an event.
func RowDigest() string { return templates.Text("row_digest") }

// Change runs statements that change the stored state, and reads it again.
func (st *State) Change(ctx context.Context, env job.Env, sql string) error {
	return st.save(ctx, env, sql)
}

// VerifyRows is Verify for some of the source's rows, given as by source.Over.
func VerifyRows(ctx context.Context, p Pair, rows string) (finding.Comparison, error) {
	t := tally{Pair: p}
	visit := func(ctx context.Context, sc scope) error { return t.compare(ctx, scope{rows, sc.Events}) }
	err := walk{tally: &t, lastRow: math.MaxInt64, lastEvent: math.MaxInt64, visit: visit}.run(ctx)
	return t.Comparison, err
}
