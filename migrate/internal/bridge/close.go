package bridge

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Close takes the triggers away and closes the log. The table is whole already. It needs no mapping, so it works
// on a bridge that is broken, and on the triggers that one left which never opened.
func Close(ctx context.Context, p mirror.Pair) error {
	d, open := definition{Log: p.Log}, p.State.Switch == Kind
	if watched, err := Watched(ctx, p.Env); err != nil || len(watched) == 0 && !open {
		return err
	}
	target := pg.Target{Name: p.State.Table, OIDs: d.Body("watched") + ` UNION ` + p.Log.Gate().OIDs}
	err := p.Locks.Patiently(ctx, target, func() error {
		return handover.Decide(ctx, p, func() error {
			if err := lockAndRemove(ctx, p.Env); err != nil || !open {
				return err
			}
			return p.State.Change(ctx, p.Env, d.Body("close"))
		})
	})
	if err == nil {
		Tidy(ctx, p)
	}
	return err
}

// Tidy follows the end of a bridge. It takes no lock that matters, and nothing relies on it.
func Tidy(ctx context.Context, p mirror.Pair) {
	d := definition{Log: p.Log}
	_ = p.State.Change(ctx, p.Env, d.Body("recount")+";\n"+d.Body("forget"))
}

// Watched lists the tables that have the bridge's triggers.
func Watched(ctx context.Context, env job.Env) ([]string, error) {
	return env.Conn.Texts(ctx, `SELECT format('%s.%I', relnamespace::regnamespace, relname) FROM pg_class
		WHERE oid IN (`+definition{Log: env.Log}.Body("watched")+`) ORDER BY relispartition, oid`)
}

func lockGate(ctx context.Context, env job.Env) error {
	return env.Locks.Stall(ctx, `LOCK TABLE `+env.Log.Qualify("gate")+` IN EXCLUSIVE MODE`)
}

// hold takes the gate before the tables are locked in earnest, since whoever has it may be about to read them.
func hold(ctx context.Context, env job.Env, tables []string) error {
	if len(tables) > 0 {
		if err := env.Locks.Tables(ctx, tables, "SHARE UPDATE EXCLUSIVE"); err != nil {
			return err
		}
	}
	return lockGate(ctx, env)
}

func lockAndRemove(ctx context.Context, env job.Env) error {
	tables, err := Watched(ctx, env)
	if err == nil {
		err = hold(ctx, env, tables)
	}
	if err == nil && len(tables) > 0 {
		err = env.Locks.Tables(ctx, tables, "ACCESS EXCLUSIVE")
	}
	if err != nil {
		return err
	}
	return env.Conn.RunEach(ctx, definition{Log: env.Log}.Body("drop"))
}

// Handover is a bridge as the handover.Follower of a cutover.
type Handover struct {
	*Bridge
	// StopOnChange ends it once if rows have been updated or deleted, as that does a cutover from a copy.
	StopOnChange bool
}

// Reconcile makes sure that the log has every row.
func (h Handover) Reconcile(ctx context.Context) error {
	if err := h.sweep(ctx, false); err != nil {
		return err
	}
	if err := h.absorbHistory(ctx); err != nil {
		return err
	}
	if err := h.Drain(ctx); err != nil {
		return err
	}
	changed, err := h.accept(ctx)
	if err != nil {
		return err
	}
	if err := h.refuseSetAside(ctx); err != nil || !h.StopOnChange {
		return err
	}
	return stopFor(changed)
}

func (h Handover) refuseSetAside(ctx context.Context) error {
	f, err := strays(ctx, h.Env, setAside, "")
	if err != nil {
		return err
	}
	if f.Rows > 0 {
		h.Found.SetProblem(f)
	}
	return h.Found.Refusal()
}

// Hold takes the gate.
func (h Handover) Hold(ctx context.Context, tables []string) error { return hold(ctx, h.Env, tables) }

// Finish absorbs the last rows and takes the bridge away, now that the table holds still.
func (h Handover) Finish(ctx context.Context) error {
	if err := h.Drain(ctx); err != nil {
		return err
	}
	if err := h.refuseSetAside(ctx); err != nil {
		return err
	}
	if err := h.run(ctx, "hand_over"); err != nil {
		return err
	}
	return h.Conn.RunEach(ctx, h.definition().Body("drop"))
}
