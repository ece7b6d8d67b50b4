package handover

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Forward makes the log the truth, after a copy. If it fails, the table still is.
type Forward struct {
	mirror.Copier
	To     Switch
	Kind   mirror.SwitchKind
	Counts source.Counts
	// StopOnRepair ends it if rows were updated or deleted before it began. Whatever changes them would fail
	// afterwards, so an operator who has verified once should hear of it first.
	StopOnRepair bool

	// From is nil after a copy.
	From Follower

	tables catalog.Members
	// capture is nil for a view or a join, whose rows change out of a trigger's sight.
	capture *capture
}

// Run carries out the protocol.
func (f Forward) Run(ctx context.Context) (err error) {
	if f.tables, err = f.Source.Members(ctx, f.Conn); err != nil {
		return err
	}
	if err := f.To.Prepare(ctx); err != nil {
		return err
	}
	if f.Source.IsTable {
		if f.capture, err = startCapture(ctx, f.Copier, f.tables); err != nil {
			return err
		}
		f.capture.onlyWatches = f.From != nil
	}
	if err = f.verify(ctx); err == nil {
		err = f.Locks.Patiently(ctx, f.Source.Target(), func() error { return f.attempt(ctx) })
	}
	if err != nil && f.capture != nil {
		f.capture.abandon(ctx)
	}
	return err
}

func (f Forward) verify(ctx context.Context) error {
	changed, err := f.catchUp(ctx)
	if err != nil {
		return err
	}
	if changed > 0 && f.StopOnRepair {
		return fmt.Errorf("%w: %d copied rows had been updated or deleted, so nothing was switched; "+
			"the copy is repaired, and the same command now goes ahead; if old code must go on changing rows, "+
			"use backfill bridge instead", finding.ErrDiffers, changed)
	}
	if f.capture != nil {
		if err := f.capture.drainSlowly(ctx); err != nil {
			return err
		}
	}
	// The copy may have taken hours.
	return f.recheck(ctx)
}

// recheck makes sure that the table is what was described, and that nothing has come to rely on it.
func (f Forward) recheck(ctx context.Context) error {
	if err := f.Source.Recheck(ctx, f.Conn); err != nil {
		return err
	}
	if err := f.To.Confirm(ctx); err != nil {
		return err
	}
	return f.Found.Refusal()
}

func (f Forward) catchUp(ctx context.Context) (changed int64, err error) {
	if f.From != nil {
		return 0, f.From.Reconcile(ctx)
	}
	if f.Source.Ranged() {
		if err := f.Copy(ctx); err != nil {
			return 0, err
		}
	}
	return f.Reconcile(ctx)
}

func (f Forward) attempt(ctx context.Context) error {
	f.Progress("locking", 0, 0)
	if f.capture != nil {
		if err := shorten(ctx, f.capture.drain); err != nil {
			return err
		}
	}
	if f.From != nil {
		if err := f.From.Drain(ctx); err != nil {
			return err
		}
	}
	return Decide(ctx, f.Pair, func() error {
		if f.From != nil {
			if err := f.From.Hold(ctx, f.tables.Names()); err != nil {
				return err
			}
		}
		if err := f.Locks.Tables(ctx, f.tables.Names(), "ACCESS EXCLUSIVE"); err != nil {
			return err
		}
		if err := f.recheck(ctx); err != nil {
			return err
		}
		if err := f.takeTail(ctx); err != nil {
			return err
		}
		if err := f.switchOver(ctx); err != nil {
			return fmt.Errorf("cut over: %w", err)
		}
		return nil
	})
}

// takeTail makes the copy complete, now that the table holds still. Without a capture, that takes a whole pass.
func (f Forward) takeTail(ctx context.Context) error {
	var err error
	if f.capture != nil {
		err = f.capture.finish(ctx)
	} else if f.From == nil {
		_, err = f.catchUp(ctx)
	}
	if err != nil || f.From == nil {
		return err
	}
	return f.From.Finish(ctx)
}

func (f Forward) switchOver(ctx context.Context) (err error) {
	opening := mirror.Opening{Switch: f.Kind, FirstVersion: f.Source.FirstVersionSQL(f.Log, f.Counts)}
	if opening.Floor, err = f.Source.PositionFloor(ctx, f.Conn, f.Log); err != nil {
		return err
	}
	if err := DropTriggers(ctx, f.Env, captureFunction); err != nil {
		return err
	}
	if err := dropGuard(ctx, f.Env); err != nil {
		return err
	}
	// A partition may have come since the tables were listed. The lock on its parent covers it.
	if f.tables, err = f.Source.Members(ctx, f.Conn); err != nil {
		return err
	}
	if opening.KeptName, err = f.To.Install(ctx, f.tables); err != nil {
		return err
	}
	if opening.KeptName != "" {
		if opening.Undo, err = releaseSequences(ctx, f.Conn, f.Source.Table); err != nil {
			return err
		}
	}
	return f.State.Open(ctx, f.Env, opening)
}
