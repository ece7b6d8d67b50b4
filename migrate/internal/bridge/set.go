package bridge

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Set is some tables of one log, which share their State. While the log is closed, it is all of them.
type Set []*Bridge

// each runs a step for each table, with its times read as its mapping says.
func (s Set) each(ctx context.Context, step func(*Bridge, context.Context) error) error {
	for _, b := range s {
		if err := b.Source.UseZone(ctx, b.Conn); err != nil {
			return err
		}
		if err := step(b, ctx); err != nil {
			return err
		}
	}
	return nil
}

// Mend brings the tables' bridges up to date with them and their mappings, or opens them. It takes in the rows
// that the log lacks, tries again those that were set aside, and accepts that others have changed or gone.
func (s Set) Mend(ctx context.Context, firstVersion int64) error {
	err := s.opening(ctx, func() error {
		if err := s.define(ctx); err != nil {
			return err
		}
		if err := s.each(ctx, (*Bridge).watch); err != nil {
			return err
		}
		if err := s.catchUp(ctx); err != nil {
			return err
		}
		return s.open(ctx, fmt.Sprint(firstVersion), func() error { return s[0].absorbHistory(ctx) })
	})
	if err == nil {
		err = s[0].Drain(ctx)
	}
	if sqlstate.Is(err, sqlstate.BridgeBroken) && len(s) < len(s[0].members) {
		return fmt.Errorf("this table's bridge is mended, but another's is broken; backfill status says whose: %w", err)
	}
	if err != nil {
		return err
	}
	return s.accept(ctx)
}

// Copy takes the tables' rows into a log that stays closed.
func (s Set) Copy(ctx context.Context, firstVersion int64) error {
	first := s[0]
	if err := first.run(ctx, "forget"); err != nil {
		return err
	}
	for _, step := range []func(context.Context) error{s.define, s.catchUp, s.accept} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return first.State.Change(ctx, first.Env, fmt.Sprintf(`UPDATE %[1]s.store SET first_version = %[2]d;
		UPDATE %[1]s.backfill SET verified_at = now(), rolled_back_at = NULL`, first.Log, firstVersion))
}

// opening runs the steps that open a log. If they fail and it is still closed, it takes the triggers away.
func (s Set) opening(ctx context.Context, steps func() error) error {
	first := s[0]
	if first.State.Switch == "" {
		if err := first.run(ctx, "forget"); err != nil {
			return err
		}
	}
	err := steps()
	if err != nil && first.State.Switch == "" {
		// If the lock does not come, the triggers stay until the next bridge or rollback, and status tells of them.
		_ = first.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return lockAndRemove(ctx, first.Env) })
	}
	return err
}

// define stores the mappings, and the functions that go by them.
func (s Set) define(ctx context.Context) error {
	if err := s.each(ctx, (*Bridge).checkFit); err != nil {
		return err
	}
	return s[0].Locks.BehindGate(ctx, s[0].Log, func() error {
		if err := s.each(ctx, (*Bridge).register); err != nil {
			return err
		}
		return s.generate(ctx)
	})
}

func (s Set) generate(ctx context.Context) error {
	if err := s.each(ctx, (*Bridge).generate); err != nil {
		return err
	}
	// Another table's mapping may be broken, or its name in the body may not be on this session's path.
	if err := s[0].Conn.Run(ctx, `SET LOCAL check_function_bodies = off;`+s[0].definition().Body("union")); err != nil {
		return err
	}
	return s.each(ctx, func(b *Bridge, ctx context.Context) error {
		return b.Conn.RunEach(ctx, b.definition().Body("rights"))
	})
}

// catchUp absorbs the rows that the log lacks. Several tables' are merged by time.
func (s Set) catchUp(ctx context.Context) error {
	first := s[0]
	if first.State.Switch == "" && first.member.N == 0 {
		if err := cmp.Or(first.Source.UseZone(ctx, first.Conn), first.run(ctx, "prepare")); err != nil {
			return err
		}
	}
	err := s.each(ctx, func(b *Bridge, ctx context.Context) error { return b.sweep(ctx, len(s) > 1) })
	if err != nil {
		return err
	}
	if err := first.absorbHistory(ctx); err != nil || len(first.members) == 1 {
		return err
	}
	return mirror.Analyze(ctx, first.Env)
}

// open lets Go in, behind the gate, once a last step is done. firstVersion is SQL.
func (s Set) open(ctx context.Context, firstVersion string, last func() error) error {
	first := s[0]
	open := pg.Render(templates, "open", struct {
		Log          pg.Log
		FirstVersion string
	}{first.Log, firstVersion})
	return first.Locks.Patiently(ctx, first.Log.Gate(), func() error {
		return handover.Decide(ctx, first.Pair, func() error {
			if err := lockGate(ctx, first.Env); err != nil {
				return err
			}
			// Only Go waits for this one.
			first.Locks.Unstalled()
			if err := last(); err != nil {
				return err
			}
			if err := first.State.Change(ctx, first.Env, open); err != nil {
				return err
			}
			return s.each(ctx, (*Bridge).follow)
		})
	})
}

func (s Set) accept(ctx context.Context) error {
	return s.each(ctx, func(b *Bridge, ctx context.Context) error {
		_, err := b.accept(ctx)
		return err
	})
}
