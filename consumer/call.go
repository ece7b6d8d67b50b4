package consumer

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
)

var (
	errNotYours = fmt.Errorf("%w: a handler must not end its transaction; return nil or an error instead",
		dcb.ErrInvalid)
	errSpoiled = errors.New(
		"it left the transaction aborted, ended or busy; close its rows, and return the errors of its statements")
)

// call gives the handler one event, and fails unless its writes are fit to be committed.
func (i *instance) call(ctx context.Context, tx pgx.Tx, event dcb.Recorded) error {
	g := &guarded{Tx: tx}
	err := i.handle(ctx, g, event)
	switch pg := tx.Conn().PgConn(); {
	case err != nil:
		return err
	case pg.TxStatus() != 'T' || pg.IsBusy() || pg.IsClosed():
		return errSpoiled
	case g.rolledBack && !i.toldOfRollback:
		// No failure, since it cannot be told from the usual deferred call.
		i.toldOfRollback = true
		i.logger.WarnContext(ctx, "the handler called Rollback and returned nil, so its writes are kept; "+
			"to undo some, return an error, or use a savepoint from tx.Begin", "position", event.Position)
	}
	return context.Cause(ctx)
}

// guarded keeps a handler from ending the transaction without the checkpoint, and notes what it asked for first.
// Savepoints still work.
type guarded struct {
	pgx.Tx
	committed, rolledBack bool
}

func (g *guarded) Commit(context.Context) error {
	g.committed = true
	return errNotYours
}

func (g *guarded) Rollback(context.Context) error {
	g.rolledBack = g.rolledBack || !g.committed
	return errNotYours
}
