package dcb

import (
	"context"
	"fmt"
	"reflect"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/gate"
	"github.com/tributary/tributary/internal/schema"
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
	// An empty batch sends nothing, but tells whether the transaction has ended.
	if err := s.tx.SendBatch(ctx, &pgx.Batch{}).Close(); err != nil {
		return verdict{}, fmt.Errorf("append: %w", err)
	}
	w, m, start := newWire(s.tx.Conn(), s.schema), encode([]*ticket{{request: r}}, true), time.Now()

	// Nothing before LOCK takes a snapshot. So a transaction that begins with an append is never stale.
	shown, err := w.exec(ctx, `SAVEPOINT tributary_append;`+
		`SHOW lock_timeout; SHOW idle_in_transaction_session_timeout;`+
		w.takeGate(max(s.gateTimeout, time.Millisecond))+limitUpload(m.size())+
		`SELECT `+s.schema.Qualify("require_fresh()"))
	if len(shown) == 0 {
		return verdict{}, fmt.Errorf("append: %w", err)
	}
	gateWait, hasGate := time.Since(start), err == nil

	var a answer
	if err == nil {
		a, err = w.inline(ctx, "", m, "")
	}
	leave := `ROLLBACK TO tributary_append; RELEASE tributary_append`
	if err == nil && a.Verdicts[0].Outcome == stored {
		gate.Note(s.tx.Conn())
		leave = fmt.Sprintf(`SET LOCAL lock_timeout = '%s'; SET LOCAL idle_in_transaction_session_timeout = '%s';
			RELEASE tributary_append`, shown[1].Rows[0][0], shown[2].Rows[0][0])
	}
	// Even if the context has ended: the caller may still commit, and must know what that would store.
	if _, leaveErr := s.tx.Exec(context.WithoutCancel(ctx), leave); err == nil {
		err = leaveErr
	}
	switch {
	case sqlstate.Is(err, sqlstate.LockTimeout):
		return verdict{}, s.timedOut()
	case sqlstate.Is(err, sqlstate.Canceled) && ctx.Err() == nil:
		return verdict{}, s.cutShort(err, hasGate)
	case err != nil:
		return verdict{}, fmt.Errorf("append: %w", schema.Explain(staleSnapshot(err)))
	}
	s.observeGroup(1, gateWait)
	return s.judged(r, a.Verdicts[0])
}

// cutShort explains a cancelled statement. The caller's statement timeout is left in force, as its own choice.
func (s *shared) cutShort(err error, hasGate bool) error {
	if hasGate {
		return fmt.Errorf("append: %w; nothing was stored: "+
			"raise the transaction's statement_timeout, or append fewer events at once", err)
	}
	return fmt.Errorf("%w: the wait was cancelled before the gate timeout: %w; "+
		"retry, look for a transaction that holds %s, or raise the transaction's statement_timeout",
		ErrGateTimeout, err, s.schema.Qualify("gate"))
}

func staleSnapshot(err error) error {
	if sqlstate.Is(err, sqlstate.Serialization) {
		return fmt.Errorf("%w: %w; retry the whole transaction", ErrStaleSnapshot, err)
	}
	return err
}
