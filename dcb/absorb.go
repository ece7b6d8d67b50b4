package dcb

// A bridged log follows a legacy table, whose triggers fill a queue. Whoever finds entries there absorbs them before
// going on, so no daemon is needed. migrations/functions/absorb.sql is the server's side.

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/gate"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/watchdog"
)

// bridgePoll is how often subscriptions look at the queue, and absorb. Old code sends no NOTIFY, which would make
// its commits take turns.
const bridgePoll = 50 * time.Millisecond

// stirEvery is well below any idle timeout that a transaction can live with.
const stirEvery = 200 * time.Millisecond

var (
	errBehind       = errors.New("the bridged table's backlog is still being absorbed")
	errNoConnection = errors.New("no connection to absorb on")
)

// absorber lets a store's readers share the work.
type absorber struct {
	turn chan struct{}
	// upTo is a time before which every committed row has been absorbed, or nil.
	upTo atomic.Pointer[time.Time]
}

func (a *absorber) covers(t time.Time) bool {
	upTo := a.upTo.Load()
	return upTo != nil && upTo.After(t)
}

// upToDate reads, and if the log was behind, absorbs and reads again. By then new rows may wait, which it need not see.
func (s *Store) upToDate(ctx context.Context, read func(first bool) (behind bool, err error)) error {
	began := time.Now()
	behind, err := read(true)
	if err != nil || !behind {
		return err
	}
	if err := s.catchUp(ctx, began); err != nil {
		return err
	}
	_, err = read(false)
	return err
}

// catchUp absorbs the rows that were committed before a time.
func (s *Store) catchUp(ctx context.Context, before time.Time) error {
	if s.tx != nil {
		return s.catchUpInTx(ctx, before)
	}
	select {
	case s.absorber.turn <- struct{}{}:
		defer func() { <-s.absorber.turn }()
		return s.drain(ctx, before, s.gateTimeout)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// catchUpInTx prefers another connection, since the caller's transaction would keep the gate. But all of the pool
// may be in such transactions, so it waits for one only briefly. Losing that one is no failure of the transaction's.
func (s *Store) catchUpInTx(ctx context.Context, before time.Time) error {
	for must := false; ; must = true {
		var done bool
		if err := s.tx.QueryRow(ctx, `SELECT `+s.schema.Qualify("absorb_within($1)"), must).Scan(&done); err != nil {
			return bridgeError(staleSnapshot(err))
		}
		if done {
			gate.Note(s.tx.Conn())
			return nil
		}
		err := s.drainBeside(ctx, before)
		if !errors.Is(err, errNoConnection) && !sqlstate.Unreachable(err) {
			return err
		}
	}
}

// drainBeside drains on another connection. The caller's transaction is waiting, not abandoned, so it is kept from
// looking idle to the server's timeout.
func (s *Store) drainBeside(ctx context.Context, before time.Time) error {
	done := make(chan error, 1)
	go func() { done <- s.drain(ctx, before, briefWait) }()
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(stirEvery):
			// If the transaction has failed, the read that follows says so.
			_ = s.tx.Conn().Ping(ctx)
		}
	}
}

// drain absorbs batch after batch. It waits so long for a connection.
func (s *shared) drain(ctx context.Context, before time.Time, wait time.Duration) error {
	for silences := 0; !s.absorber.covers(before); {
		began := time.Now()
		more, err := s.absorb(ctx, wait, readPatience<<silences)
		switch {
		case errors.Is(err, watchdog.ErrSilent) && silences < mostSilences:
			silences++
		case sqlstate.Is(err, sqlstate.LockTimeout), errors.Is(err, errNoConnection):
			return fmt.Errorf("%w (%w)", s.timedOut(), err)
		case err != nil && !sqlstate.Is(err, sqlstate.Deadlock):
			return bridgeError(schema.Explain(err))
		case err == nil && !more:
			s.absorber.upTo.Store(&began)
		}
	}
	return nil
}

// keepUp absorbs for a subscription, and says when it should look again. It lets rows gather for bridgePoll,
// since many small batches would take the processor from old code.
func (s *Store) keepUp(ctx context.Context, behind bool) (now bool, after time.Duration, err error) {
	due := time.Now().Add(-bridgePoll)
	if upTo := s.absorber.upTo.Load(); upTo != nil && upTo.After(due) {
		return false, upTo.Sub(due), nil
	}
	if !behind {
		return false, bridgePoll, nil
	}
	return true, 0, s.catchUp(ctx, due)
}

// absorb takes one batch, in one message. At READ COMMITTED it can fail no SERIALIZABLE transaction of old code's.
func (s *shared) absorb(ctx context.Context, wait, patience time.Duration) (more bool, err error) {
	limited, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	conn, err := watchdog.Acquire(limited, s.pool, patience)
	if err != nil {
		if ctx.Err() == nil && limited.Err() != nil {
			err = errNoConnection
		}
		return false, err
	}
	defer func() { err = conn.Release(ctx, err) }()
	results, err := newWire(conn.Conn.Conn(), s.schema).exec(ctx, begin(pgx.ReadCommitted)+
		limitWait(max(s.gateTimeout, time.Millisecond))+`SELECT `+s.schema.Qualify("absorb()")+`; COMMIT`)
	return err == nil && string(results[2].Rows[0][0]) == "t", err
}
