package handover

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Back makes the table the truth again. It is one transaction: if it fails, the log still is.
type Back struct {
	*mirror.Returner
	From Switch
}

// Run returns the events written since the cutover while writers go on, and the last of them behind the gate.
func (b Back) Run(ctx context.Context) error {
	heads, err := b.Source.Heads(ctx, b.Conn)
	if err != nil {
		return err
	}
	for _, message := range heads {
		b.Found.Warn("stream_heads", message, "bring it up to date before the old code writes again")
	}
	defer b.Locks.NotePause()
	return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := b.Locks.Patiently(ctx, b.Source.Target(), func() error { return b.enter(ctx) }); err != nil {
			return err
		}
		return b.Locks.Patiently(ctx, b.everything(), func() error {
			if err := shorten(ctx, b.CatchUp); err != nil {
				return err
			}
			return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return b.switchBack(ctx) })
		})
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
		return b.From.Admit(ctx)
	})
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
	if _, err := b.CatchUp(ctx); err != nil {
		return err
	}
	if err := b.From.Remove(ctx); err != nil {
		return err
	}
	return b.Close(ctx)
}
