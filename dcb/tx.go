package dcb

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
)

// WithTx returns the log as the caller's transaction sees it. Its appends commit or roll back with that
// transaction. Like the transaction, it is not safe for concurrent use.
//
// An append that succeeds holds the gate until the transaction ends, and all other writers wait: so
// append last, and commit soon. One that fails leaves the transaction usable, and the gate as it was;
// except that, as with any statement, pgx closes the connection if the context ends first.
//
// At REPEATABLE READ and SERIALIZABLE, an append fails with [ErrStaleSnapshot] if anyone has appended
// since the transaction's first query; retry the whole transaction. Subscribing fails with [ErrInvalid],
// as does everything if tx is nil.
func (s *Store) WithTx(tx pgx.Tx) *Store {
	if v := reflect.ValueOf(tx); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() || s.usable() != nil {
		return &Store{}
	}
	return &Store{shared: s.shared, tx: tx}
}

// appendInTx works in a savepoint, which gives the gate back if the append is refused.
func (s *Store) appendInTx(ctx context.Context, r *request) (verdict, error) {
	// These take no snapshot. So a transaction that begins with an append is never stale.
	var (
		enter       pgx.Batch
		entered     bool
		lockTimeout string
	)
	enter.Queue(`SAVEPOINT tributary_append`).Exec(func(pgconn.CommandTag) error {
		entered = true
		return nil
	})
	enter.Queue(`SHOW lock_timeout`).QueryRow(func(row pgx.Row) error { return row.Scan(&lockTimeout) })
	enter.Queue(fmt.Sprintf(`SET LOCAL lock_timeout = %d`, min(max(s.gateTimeout.Milliseconds(), 1), math.MaxInt32)))
	enter.Queue(s.lockSQL())
	start := time.Now()
	err := s.tx.SendBatch(ctx, &enter).Close()
	if !entered {
		return verdict{}, fmt.Errorf("append: %w", err)
	}
	gateWait := time.Since(start)

	var verdicts []verdict
	if err == nil {
		var work pgx.Batch
		queueAppend(&work, s.schema, []*ticket{{request: r}}, false, &verdicts)
		work.Queue(`SELECT pg_catalog.set_config('lock_timeout', $1, true)`, lockTimeout)
		err = s.tx.SendBatch(ctx, &work).Close()
	}
	leave := `RELEASE tributary_append`
	if err != nil || verdicts[0].outcome != stored {
		leave = `ROLLBACK TO tributary_append;` + leave
	}
	// Even if the context has ended: the caller may still commit, and must know what that would store.
	if _, leaveErr := s.tx.Exec(context.WithoutCancel(ctx), leave); err == nil {
		err = leaveErr
	}
	switch {
	case sqlstate.Is(err, sqlstate.LockTimeout):
		return verdict{}, s.timedOut()
	case err != nil:
		return verdict{}, fmt.Errorf("append: %w", staleSnapshot(err))
	}
	s.observeGroup(1, gateWait)
	return verdicts[0], nil
}

func staleSnapshot(err error) error {
	if sqlstate.Is(err, sqlstate.Serialization) {
		return fmt.Errorf("%w: %w; retry the whole transaction", ErrStaleSnapshot, err)
	}
	return err
}
