package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Close takes the triggers away and closes the log. The table is whole already, but the backlog may hold masks, so it
// absorbs that if it can. It needs no mapping, so it works on a bridge that is broken, and on the triggers that one
// left which never opened.
func Close(ctx context.Context, p mirror.Pair) error {
	d, open := definition{Log: p.Log}, p.State.Switch == Kind
	if watched, err := Watched(ctx, p.Env); err != nil || len(watched) == 0 && !open {
		return err
	}
	c := closing{Pair: p, open: open}
	target := pg.Target{Name: p.State.Table, OIDs: d.Body("watched") + ` UNION ` + p.Log.Gate().OIDs}
	err := errBehind
	for n := 0; errors.Is(err, errBehind) && n < p.Locks.Attempts; n++ {
		err = p.Locks.Patiently(ctx, target, func() error { return c.attempt(ctx) })
	}
	if err != nil {
		return err
	}
	if c.fault != "" {
		p.Found.Warn("not_absorbed", "the log lacks the table's last changes, "+
			"so it may keep what old code has masked: "+c.fault,
			"mend that, and take them in with backfill run; or erase with backfill redact")
	}
	if c.setAside > 0 {
		p.Found.Warn("set_aside", fmt.Sprintf("the log lacks %d rows that were set aside", c.setAside),
			"repair them, or the next bridge sets them aside again")
	}
	Tidy(ctx, p)
	return nil
}

// errBehind gives the locks back, since more has come than should be absorbed while writers wait.
var errBehind = fmt.Errorf("%w: rows come faster than the log absorbs them; try again", finding.ErrBusy)

type closing struct {
	mirror.Pair
	open bool
	// fault is why the backlog cannot be absorbed.
	fault    string
	setAside int64
}

func (c *closing) attempt(ctx context.Context) (err error) {
	c.fault = ""
	for more := c.open; more; {
		c.Progress("absorbing", 0, 0)
		if more, err = c.absorb(ctx); err != nil {
			return err
		}
	}
	return handover.Decide(ctx, c.Pair, func() error {
		d := definition{Log: c.Log}
		if err := lockTables(ctx, c.Env); err != nil {
			return err
		}
		if c.open && c.fault == "" {
			if more, err := c.absorb(ctx); err != nil || more {
				return cmp.Or(err, errBehind)
			}
		}
		if err := c.Conn.RunEach(ctx, d.Body("drop")); err != nil || !c.open {
			return err
		}
		count := `SELECT count(*) FROM ` + c.Log.Qualify("strays") + ` WHERE kind = 'set_aside'`
		if err := c.Conn.QueryRow(ctx, count).Scan(&c.setAside); err != nil {
			return err
		}
		return c.State.Change(ctx, c.Env, d.Body("close"))
	})
}

// absorb takes in one batch. A failure that waiting would not cure is only noted.
func (c *closing) absorb(ctx context.Context) (more bool, err error) {
	err = c.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := c.Conn.Run(ctx, fmt.Sprint(`SET LOCAL lock_timeout = `, c.Locks.Timeout.Milliseconds())); err != nil {
			return err
		}
		return c.Conn.QueryRow(ctx, `SELECT `+c.Log.Qualify("absorb()")).Scan(&more)
	})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && !sqlstate.Passing(err) {
		c.fault = pgErr.Message
		return false, nil
	}
	return more, err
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
	if err := lockTables(ctx, env); err != nil {
		return err
	}
	return env.Conn.RunEach(ctx, definition{Log: env.Log}.Body("drop"))
}

func lockTables(ctx context.Context, env job.Env) error {
	tables, err := Watched(ctx, env)
	if err == nil {
		err = hold(ctx, env, tables)
	}
	if err == nil && len(tables) > 0 {
		err = env.Locks.Tables(ctx, tables, "ACCESS EXCLUSIVE")
	}
	return err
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
