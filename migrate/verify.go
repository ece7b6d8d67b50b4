package migrate

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const verifyChunk = 50_000

// Verify compares every field of every legacy row with its event, and every event's tags with the tags
// table, in both directions. It writes nothing. After cutover, events appended since have no row to match.
// It fails with [ErrDiffers], and the Report names the first differences; rows not yet copied are among them.
func Verify(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart = false
	return withSession(ctx, pool, config, readOnly, func(s *session, ctx context.Context) error {
		if err := s.resume(ctx); err != nil {
			return err
		}
		for _, r := range s.rules {
			if !r.complete {
				return fmt.Errorf("%w: history is still being tagged; finish with backfill tag add %s", ErrBusy, shellQuote(r.text))
			}
		}
		v, history := &Verification{}, int64(math.MaxInt64)
		remedy := "catch up or repair the copy with " + s.command("run")
		if s.state.cutOver {
			history, remedy = s.state.floor, "one side was changed after cutover, with its guard switched off; compare both with a backup"
		}
		if err := s.verify(ctx, math.MaxInt64, history, v, s.compare); err != nil {
			return err
		}
		return s.verdict(v, remedy)
	})
}

// resume resolves the table by its stored mapping.
func (s *session) resume(ctx context.Context) error {
	if err := s.needState(); err != nil {
		return err
	}
	if err := s.resolve(ctx); err != nil {
		return err
	}
	return s.refusal()
}

// verify passes the rows and the events, each up to a position, to compare. Where an index allows, it
// does so range by range, each in a snapshot of its own, so that none is held for long.
func (s *session) verify(ctx context.Context, lastRow, lastEvent int64, v *Verification, compare func(context.Context, scope, *Verification) error) error {
	step := func(rows, events string) error {
		return s.transaction(ctx, pgx.RepeatableRead, func() error {
			return compare(ctx, scope{
				rows:   fmt.Sprintf(`(SELECT * FROM %s source WHERE %s)`, s.source.rows, rows),
				events: fmt.Sprintf(`(SELECT * FROM %s WHERE %s AND position <= %d)`, s.in("events"), events, lastEvent),
			}, v)
		})
	}
	var err error
	if s.source.ranged() {
		err = s.eachRange(ctx, lastRow, lastEvent, v, step)
	} else {
		s.progress("verifying", 0, 0)
		err = step("true", "true")
	}
	if err == nil {
		err = s.transaction(ctx, pgx.RepeatableRead, func() error { return s.compareIndex(ctx, v) })
	}
	if err != nil {
		return fmt.Errorf("verify %s: %w", s.source.origin, err)
	}
	return nil
}

func (s *session) eachRange(ctx context.Context, lastRow, lastEvent int64, v *Verification, step func(rows, events string) error) error {
	for above := "true"; ; {
		s.progress("verifying", v.Rows, s.state.Total)
		var end *int64
		err := s.conn.QueryRow(ctx, fmt.Sprintf(`SELECT (SELECT position FROM %s WHERE %s AND position <= %d ORDER BY position OFFSET %d LIMIT 1)`,
			s.in("events"), above, lastEvent, verifyChunk-1)).Scan(&end)
		if err != nil {
			return err
		}
		if end == nil {
			err := step(fmt.Sprintf("%s AND position <= %d OR position IS NULL", above, lastRow), above)
			s.progress("verifying", v.Rows, v.Rows)
			return err
		}
		within := fmt.Sprintf("%s AND position <= %d", above, *end)
		if err := errors.Join(step(within, within), s.yieldToCutover(ctx)); err != nil {
			return err
		}
		above = fmt.Sprint("position > ", *end)
	}
}
