package dcb

// On a bridged log, an append also writes its stream events into the legacy table.
// migrations/functions/write_rows.sql is the server's side.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
)

// acrossBridge repeats an append that a bridged table has held up: by its backlog, or by old code that was
// writing the same row. The gate is free in between.
func (s *Store) acrossBridge(ctx context.Context, r *request, attempt func() (verdict, error)) (verdict, error) {
	var taken string
	for n, began := 1, time.Now(); ; n++ {
		v, err := attempt()
		err = s.blameTable(err)
		pgErr, _ := errors.AsType[*pgconn.PgError](err)
		switch {
		case err == nil || errors.Is(err, ErrOutcomeUnknown):
			return v, err
		case errors.Is(err, errBehind):
			if s.tx != nil {
				if err := s.catchUp(ctx, time.Now()); err != nil {
					return v, fmt.Errorf("append: %w", err)
				}
			}
			err = fmt.Errorf("%w; retry, and watch it with backfill status", err)
		// The next attempt absorbs the row that won. If the same key is in the way then, no race put it there.
		case sqlstate.Is(err, sqlstate.RowTaken) && pgErr.Message != taken:
			taken, r.troublesome, err = pgErr.Message, true, errors.New(pgErr.Message)
		case sqlstate.Is(err, sqlstate.RowTaken) && s.hasOldSnapshot(ctx):
			return v, fmt.Errorf("%w: %w; retry the whole transaction", ErrStaleSnapshot, asStale(pgErr))
		case sqlstate.Is(err, sqlstate.RowBusy):
			r.troublesome, err = true, fmt.Errorf("old code holds what the row needs, for %s", pgErr.Message)
			_ = backoff.Wait(ctx, min(n, 6))
		default:
			return v, bridgeError(err)
		}
		if ctx.Err() != nil {
			return v, ctx.Err()
		}
		if time.Since(began) >= s.gateTimeout {
			return v, fmt.Errorf("%w after %v: %w", ErrGateTimeout, s.gateTimeout, err)
		}
	}
}

// blameTable gives a deferred constraint's failure, which comes only with the commit, the code that write_rows would.
func (s *shared) blameTable(err error) error {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !sqlstate.Is(err, sqlstate.ClassIntegrity) || pgErr.SchemaName == "" ||
		pgErr.SchemaName == string(s.schema) || errors.Is(err, ErrOutcomeUnknown) {
		return err
	}
	code := sqlstate.RowRefused
	if sqlstate.Is(err, sqlstate.Duplicate) {
		code = sqlstate.RowTaken
	}
	return &pgconn.PgError{Code: string(code), Message: pgErr.Message + ". " + pgErr.Detail +
		" Give the event values that the table takes, or other columns theirs with backfill bridge --fill"}
}

// hasOldSnapshot reports whether this is a transaction that cannot see rows committed since it began.
func (s *Store) hasOldSnapshot(ctx context.Context) (old bool) {
	if s.tx != nil {
		const sql = `SELECT pg_catalog.current_setting('transaction_isolation') NOT LIKE 'read %'`
		_ = s.tx.QueryRow(ctx, sql).Scan(&old)
	}
	return old
}

// asStale gives an error the code on which callers retry a transaction.
func asStale(pgErr *pgconn.PgError) error {
	stale := *pgErr
	stale.Code = string(sqlstate.Serialization)
	return &stale
}

// bridgeError names the errors that the bridge's SQL raises. Their messages say what to do.
func bridgeError(err error) error {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	switch {
	case sqlstate.Is(err, sqlstate.BridgeBroken):
		return fmt.Errorf("%w: %s", ErrBridgeBroken, pgErr.Message)
	case sqlstate.Is(err, sqlstate.RowTaken, sqlstate.RowRefused):
		return fmt.Errorf("%w: %s", ErrRowRefused, pgErr.Message)
	}
	return err
}
