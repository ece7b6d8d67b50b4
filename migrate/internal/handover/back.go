package handover

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Back makes the table the truth again. It is one transaction: if it fails, the log still is.
type Back struct {
	*mirror.Returner
	From Switch

	storage catalog.Fingerprint
}

// Run returns the events written since the cutover while writers go on, and the last of them behind the gate.
// It gives the number of events that it put into the table.
func (b Back) Run(ctx context.Context) (returned int64, err error) {
	heads, err := b.Source.Heads(ctx, b.Conn)
	if err != nil {
		return 0, err
	}
	for _, message := range heads {
		b.Found.Warn("stream_heads", message, "bring it up to date before the old code writes again")
	}
	if b.storage, err = b.Source.Storage(ctx, b.Conn); err != nil {
		return 0, err
	}
	if err := b.confirm(ctx); err != nil {
		return 0, err
	}
	if err := b.Inspect(ctx); err != nil {
		return 0, err
	}
	err = Decide(ctx, b.Pair, func() error {
		err := b.transact(ctx)
		returned = b.Returned()
		return err
	})
	if b.Locks.NotePause(); err != nil {
		return 0, err
	}
	LiftGuard(ctx, b.Pair)
	return returned, nil
}

func (b Back) confirm(ctx context.Context) error {
	if err := b.From.ConfirmRemoval(ctx); err != nil {
		return err
	}
	return b.Found.Refusal()
}

func (b Back) transact(ctx context.Context) error {
	if err := b.Locks.Patiently(ctx, b.Source.Target(), func() error { return b.enter(ctx) }); err != nil {
		return err
	}
	if err := b.Begin(ctx); err != nil {
		return err
	}
	if err := b.Restore(ctx); err != nil {
		return err
	}
	return b.Locks.Patiently(ctx, b.everything(), func() error {
		if err := shorten(ctx, b.CatchUp); err != nil {
			return err
		}
		return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return b.switchBack(ctx) })
	})
}

// enter opens the table to this transaction. Its lock holds nobody up, since nobody else may write there.
func (b Back) enter(ctx context.Context) error {
	return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		tables, err := b.Source.Members(ctx, b.Conn)
		if err == nil {
			err = b.Locks.Tables(ctx, tables.Names(), "SHARE ROW EXCLUSIVE")
		}
		if b.Locks.Unstalled(); err != nil {
			return err
		}
		if err := b.recheck(ctx); err != nil {
			return err
		}
		return b.From.Admit(ctx)
	})
}

// recheck makes sure that the table is the one that was inspected. The lock keeps it so.
func (b Back) recheck(ctx context.Context) error {
	if err := b.Source.Recheck(ctx, b.Conn); err != nil {
		return err
	}
	changes, err := b.storage.Changes(ctx, b.Conn)
	if err != nil || changes == "" {
		return err
	}
	return fmt.Errorf("%w: %s was altered while it was compared with the log (%s), so nothing was switched; "+
		"run the command again", finding.ErrDiffers, b.Source.Quoted, changes)
}

// everything is the tables, the gate, and whatever has the table's name.
func (b Back) everything() pg.Target {
	t := b.Source.Target()
	t.OIDs = fmt.Sprintf(`(%s) UNION %s UNION SELECT to_regclass(%s)::oid`,
		t.OIDs, b.Log.Gate().OIDs, pg.Literal(b.Source.Origin))
	return t
}

func (b Back) switchBack(ctx context.Context) error {
	if err := b.Locks.Stall(ctx, b.From.Hold()+`LOCK TABLE `+b.Log.Qualify("gate")+` IN EXCLUSIVE MODE`); err != nil {
		return err
	}
	if err := b.confirm(ctx); err != nil {
		return err
	}
	if _, err := b.CatchUp(ctx); err != nil {
		return err
	}
	if err := b.From.Remove(ctx); err != nil {
		return err
	}
	if err := reclaimSequences(ctx, b.Env); err != nil {
		return err
	}
	if b.State.KeptAs != "" && b.Returned() > 0 {
		if err := raiseGuard(ctx, b.Pair); err != nil {
			return err
		}
	}
	return b.Close(ctx)
}
