package handover

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
)

// ErrInDoubt means that either side may be the truth.
var ErrInDoubt = errors.New("it is not known whether the switch took place")

// Decide runs a transaction that changes the stored kind of switch. If the reply to its commit is lost, it connects
// again and asks, even if the context has ended. The connection is then a new session, with no locks.
func Decide(ctx context.Context, p mirror.Pair, work func() error) error {
	var wanted *mirror.SwitchKind
	lost := p.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := work(); err != nil {
			return err
		}
		wanted = new(p.State.Switch)
		return nil
	})
	if lost == nil || wanted == nil || !p.Conn.IsClosed() {
		return lost
	}
	p.Locks.NotePause()
	p.Locks.Unstalled()
	if err := askAgain(context.WithoutCancel(ctx), p); err != nil {
		// Neither error is wrapped, lest a caller take it for one to retry on.
		return fmt.Errorf("%w: the reply to its commit was lost (%s), and asking again failed (%s); "+
			"see which side is the truth with backfill status --schema %s",
			ErrInDoubt, lost.Error(), err.Error(), finding.ShellQuote(string(p.Log.Name)))
	}
	if p.State.Switch != *wanted {
		return fmt.Errorf("the commit was cut off (%w), and nothing was switched; run the command again", lost)
	}
	return nil
}

func askAgain(ctx context.Context, p mirror.Pair) error {
	p.Progress("asking whether the commit went through", 0, 0)
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for n := 1; ; n++ {
		err := p.Conn.Reconnect(ctx)
		if err == nil {
			err = p.State.Await(ctx, p.Env)
		}
		if err == nil || n >= p.Locks.Attempts || backoff.Sleep(ctx, time.Second) != nil {
			return err
		}
	}
}
