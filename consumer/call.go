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
	errRolledBack = fmt.Errorf("%w: it rolled back its transaction, which holds the whole batch, and returned nil; "+
		"remove that call, even a deferred one, and undo writes with a savepoint from tx.Begin", dcb.ErrInvalid)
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
	case g.rolledBack:
		return errRolledBack
	case pg.TxStatus() != 'T' || pg.IsBusy() || pg.IsClosed():
		return errSpoiled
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
