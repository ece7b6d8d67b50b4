package dcb

// The append protocol's client side. migrations/functions/append_group.sql is the server's.
//
// A group is one round trip, in which the server begins, LOCKs the gate, appends and commits. LOCK takes no
// snapshot, so the append sees every earlier one, and positions are handed out in commit order.
//
// A request that has been sent can no longer be withdrawn. So that round trip waits only briefly for
// the gate. After that the store waits for the gate on its own, and the requests stay in the queue.

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/watchdog"
)

// committer sends a store's groups, one transaction at a time.
type committer struct {
	*shared
	// contended is set while the gate is slow to come.
	contended bool
	// outrun is set if the last round that failed met a row that had changed since its snapshot.
	outrun bool
	// failures counts the rounds in a row that ended without a commit, and silences those of them that went silent.
	failures, silences int
}

// round is one transaction. It takes its group as late as it can, so the group is empty after an early failure.
type round struct {
	connected bool
	group     []*ticket
	level     pgx.TxIsoLevel
	answer    answer
}

// commitAll runs until the queue is empty.
func (s *shared) commitAll() {
	c := committer{shared: s}
	for {
		ctx, ok := s.queue.nextRound()
		if !ok {
			return
		}
		if c.failures > 1 && backoff.Wait(ctx, c.failures) != nil {
			continue
		}
		var r round
		if err := c.run(ctx, &r); err != nil {
			c.failed(ctx, r, err)
			continue
		}
		c.failures, c.silences = 0, 0
		c.deliver(r)
	}
}

// patience is how long a connection may be quiet before the watchdog looks. It leaves time for another attempt.
func (c *committer) patience() time.Duration {
	return min(max(c.gateTimeout/4, briefWait), 500*time.Millisecond) << min(c.silences, 5)
}

func (c *committer) run(ctx context.Context, r *round) (err error) {
	conn, err := watchdog.Acquire(ctx, c.pool, c.patience())
	if err != nil {
		return err
	}
	defer func() { err = conn.Release(ctx, err) }()
	r.connected = true
	c.queue.noteOutage(nil)
	w := newWire(conn.Conn.Conn(), c.schema)
	if r.level, err = c.locks.level(ctx, w.conn, c.logger); err != nil {
		return err
	}
	// A row that old code keeps updating, such as a global head on a bridge, outruns every snapshot.
	if c.failures > 0 && c.outrun {
		r.level = pgx.ReadCommitted
	}
	hasGate := c.contended
	if hasGate {
		if err := c.awaitGate(ctx, w, r.level); err != nil {
			return err
		}
	}

	if r.group = c.queue.take(ctx); len(r.group) == 0 {
		return nil
	}
	rows, size := 0, 0
	for _, t := range r.group {
		rows, size = rows+len(t.events)+t.tags, size+t.size()
	}
	// The server is left waiting while a large group is encoded, too.
	conn.Allow(c.patience() + uploadTime(size))
	m, start := encode(r.group, hasGate || w.onlyText()), time.Now()
	c.locks.spend(len(m.streams)+m.items, rows)
	conn.Allow(c.patience() + uploadTime(m.size()))
	if hasGate {
		r.answer, err = w.inline(ctx, "", m, `COMMIT`)
		return err
	}
	r.answer, err = w.commit(ctx, r.level, m)
	if limit := r.answer.StatementTimeout; err == nil && limit > 0 && time.Since(start).Seconds() >= limit {
		c.contended = true
		return errCutShort
	}
	return err
}

// A statement timeout that ends the wait for a synchronous standby gives no error. The wait for the gate has no
// such timeout, so the repeat goes that way.
var errCutShort = errors.New("the statement timeout may have cut the commit short")

// awaitGate begins a transaction that has the gate. The callers' deadlines bound the wait.
func (c *committer) awaitGate(ctx context.Context, w wire, level pgx.TxIsoLevel) error {
	start := time.Now()
	// The second limit is for a client that stops taking the answer.
	_, err := w.exec(ctx, begin(level)+`SET LOCAL statement_timeout = 0;`+
		limitUpload(c.queue.nextSize())+`SET LOCAL tcp_user_timeout = '10s';`+
		w.takeGate(0)+fmt.Sprintf(`SET LOCAL lock_timeout = %d`, briefWait.Milliseconds()))
	c.contended = err != nil || time.Since(start) > briefWait/2
	return err
}

func (c *committer) deliver(r round) {
	if len(r.group) > 0 {
		c.observeGroup(len(r.group), time.Duration(r.answer.GateWait*float64(time.Second)))
	}
	for i, t := range r.group {
		if v := r.answer.Verdicts[i]; t.lost != nil && v.mayYetPass(t.request) {
			t.fail(errors.New("a second attempt was refused, but the first may still arrive"))
		} else {
			t.answer(v)
		}
	}
	if len(r.group) > 1 {
		// Callers that are ready to run join the next group, or the first of them would take a turn alone.
		runtime.Gosched()
	}
}

// failed deals with a round that gave no verdicts.
func (c *committer) failed(ctx context.Context, r round, err error) {
	c.failures++
	c.outrun = sqlstate.Is(err, sqlstate.Serialization) && raisedIn(err, "write_rows")
	silent := errors.Is(err, watchdog.ErrSilent)
	if silent {
		c.silences++
	}
	if ctx.Err() == nil && sqlstate.Unreachable(err) {
		c.queue.noteOutage(err)
	}
	switch {
	case len(r.group) > 0:
		c.salvage(r, err)
	case silent, r.connected && sqlstate.Unreachable(err), sqlstate.Is(err, sqlstate.Deadlock):
		// Nothing was sent, and another connection may do better.
	default:
		c.queue.failWaiting(ctx, fmt.Errorf("append: %w", schema.Explain(err)))
	}
}

// salvage decides what becomes of a group that was sent.
func (c *committer) salvage(r round, err error) {
	switch {
	// Another session may store what was posted for it, whatever became of this one.
	case raisedIn(err, "share_group"):
		c.lose(r, err)
	case sqlstate.Is(err, sqlstate.LockTimeout), sqlstate.Is(err, sqlstate.Canceled) && raisedIn(err, "LOCK TABLE"):
		c.logger.Debug("the gate is busy; waiting for it", "schema", c.schema)
		c.contended = true
	// Before PostgreSQL 15.5, a procedure can fail once to set its level after its plans were invalidated.
	case sqlstate.Is(err, sqlstate.Serialization, sqlstate.Deadlock, sqlstate.ActiveTransaction):
		c.logger.Debug("retrying a group of appends", "schema", c.schema, "error", err)
	case !rolledBack(err):
		c.lose(r, err)
	case sqlstate.Is(err, sqlstate.OutOfMemory) && r.level == pgx.Serializable:
	case len(r.group) == 1:
		r.group[0].fail(fmt.Errorf("append: %w", schema.Explain(err)))
		return
	default:
		for _, t := range r.group {
			t.alone = true
		}
	}
	if sqlstate.Is(err, sqlstate.OutOfMemory) && r.level == pgx.Serializable {
		c.locks.set(true, c.logger, "the server has run out of room for them")
	}
	c.queue.putBack(r.group)
}

// lose notes that a group may have been stored.
func (c *committer) lose(r round, err error) {
	report := c.logger.Warn
	if sqlstate.Is(err, sqlstate.Serialization) {
		report = c.logger.Debug
	}
	report("lost the outcome of a group of appends; asking again",
		"schema", c.schema, "appends", len(r.group), "error", err)
	// The commit may have happened. A repeat waits for the gate behind it, and finds its ids.
	for _, t := range r.group {
		t.alone = t.alone || t.lost != nil && !errors.Is(t.lost, errRepeated)
		t.lost = err
	}
	c.contended = c.contended || sqlstate.Is(err, sqlstate.Canceled, sqlstate.LockTimeout)
}

// rolledBack reports whether the server said that the transaction failed. A FATAL error can follow a commit, and a
// connection error can come from a pooler that lost the server. A cancellation, or a want of memory, can come
// between a procedure's commit and its answer.
func rolledBack(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || pgErr.SeverityUnlocalized != "ERROR" || sqlstate.Is(err, sqlstate.ClassConnection) {
		return false
	}
	return !sqlstate.Is(err, sqlstate.Canceled, sqlstate.OutOfMemory) || raisedIn(err, "append_group")
}

func raisedIn(err error, code string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && strings.Contains(pgErr.Where, code)
}
