package dcb

// The append protocol's client side. migrations/00003_append.sql is the server side.
//
// A group is one pipelined round trip: BEGIN, LOCK the gate, append, COMMIT. LOCK takes no snapshot,
// so the call that follows sees every earlier append, and positions are handed out in commit order.
//
// A request that has been sent can no longer be withdrawn. So that round trip waits only briefly for
// the gate. After that the store waits for the gate on its own, and the requests stay in the queue.

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
)

const (
	briefWait = 100 * time.Millisecond

	beginSQL     = `BEGIN ISOLATION LEVEL SERIALIZABLE`
	briefWaitSQL = `SET LOCAL lock_timeout = '100ms'`
	// The callers' deadlines bound this wait. The server frees the gate if this process then freezes,
	// also in the middle of the message that follows.
	longWaitSQL = `SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = %d`

	// From this size a request may not leave in one piece, so it is sent under that protection.
	largeUpload = 64 << 10
)

func (s *shared) lockSQL() string {
	return `LOCK TABLE ` + s.schema.Qualify("gate") + ` IN EXCLUSIVE MODE`
}

// committer sends a store's groups, one transaction at a time.
type committer struct {
	*Store
	// contended is set while the gate is slow to come.
	contended bool
	// failures counts the rounds in a row that ended without a commit.
	failures int
}

// commitAll runs until the queue is empty.
func (s *Store) commitAll() {
	c := committer{Store: s}
	for {
		ctx, ok := s.queue.nextRound()
		if !ok {
			return
		}
		if c.failures > 1 && backoff.Wait(ctx, c.failures) != nil {
			continue
		}
		group, verdicts, err := c.round(ctx)
		if err == nil {
			c.failures = 0
			if len(group) > 0 {
				s.observeGroup(len(group), verdicts[0].gateWait)
			}
			deliver(group, verdicts)
			if len(group) > 1 {
				// Callers that are ready to run join the next group, or the first of them would take a turn alone.
				runtime.Gosched()
			}
			continue
		}
		c.failures++
		switch {
		case len(group) > 0:
			c.salvage(group, err)
		case !sqlstate.Is(err, sqlstate.Deadlock):
			s.queue.failWaiting(ctx, fmt.Errorf("append: %w", err))
		}
	}
}

// round runs one transaction. It takes its group as late as it can, so the group is empty after an early failure.
func (c *committer) round(ctx context.Context) (group []*ticket, verdicts []verdict, err error) {
	conn, err := c.pool.Acquire(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer release(ctx, conn)

	lockSQL := c.lockSQL()
	var batch pgx.Batch
	if upload := c.queue.bytes(); c.contended || upload >= largeUpload {
		// Five seconds, and one for each megabyte.
		start, idle := time.Now(), 5000+min(upload, limits.AppendBytes)/1000
		if _, err := conn.Exec(ctx, beginSQL+`;`+fmt.Sprintf(longWaitSQL, idle)+`;`+lockSQL+`;`+briefWaitSQL); err != nil {
			return nil, nil, err
		}
		c.contended = time.Since(start) > briefWait/2
	} else {
		batch.Queue(beginSQL)
		batch.Queue(briefWaitSQL)
		batch.Queue(lockSQL)
	}
	if group = c.queue.take(ctx); len(group) == 0 {
		return nil, nil, nil
	}
	queueAppend(&batch, c.schema, group, true, &verdicts)
	batch.Queue(`COMMIT`)
	err = conn.SendBatch(ctx, &batch).Close()
	return group, verdicts, err
}

// release ends an open transaction first, because the pool would throw the connection away.
func release(ctx context.Context, conn *pgxpool.Conn) {
	if pg := conn.Conn().PgConn(); !pg.IsClosed() && pg.TxStatus() != 'I' {
		_, _ = conn.Exec(ctx, `ROLLBACK`)
	}
	conn.Release()
}

func deliver(group []*ticket, verdicts []verdict) {
	for i, t := range group {
		if v := verdicts[i]; t.lost != nil && mayYetPass(t.request, v) {
			t.fail(errors.New("a second attempt was refused, but the first may still arrive"))
		} else {
			t.answer(v)
		}
	}
}

// mayYetPass reports a refusal that could be lifted later. Any other is final for a delayed twin too.
func mayYetPass(r *request, v verdict) bool {
	if v.outcome != versionDiffers {
		return v.outcome == logClosed || v.outcome == tagging
	}
	want := r.expected[v.culprit].Version
	return want == stream.Exists || want > int64(v.at)
}

// salvage decides what becomes of a group whose transaction gave no verdicts.
func (c *committer) salvage(group []*ticket, err error) {
	switch {
	case sqlstate.Is(err, sqlstate.LockTimeout):
		c.logger.Debug("the gate is busy; waiting for it", "schema", c.schema)
		c.contended = true
	case sqlstate.Is(err, sqlstate.Serialization, sqlstate.Deadlock):
		c.logger.Debug("retrying a group of appends", "schema", c.schema, "error", err)
	case !rolledBack(err):
		c.logger.Warn("lost the outcome of a group of appends; asking again", "schema", c.schema, "appends", len(group), "error", err)
		// The commit may have happened. A repeat waits for the gate behind it, and finds its ids.
		for _, t := range group {
			t.alone = t.alone || t.lost != nil
			t.lost = err
		}
	case len(group) == 1:
		group[0].fail(fmt.Errorf("append: %w", err))
		return
	default:
		for _, t := range group {
			t.alone = true
		}
	}
	c.queue.putBack(group)
}

// rolledBack reports whether the server said that the transaction failed. A FATAL error can follow a
// commit, and a connection error can come from a pooler that lost the server.
func rolledBack(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" && !sqlstate.Is(err, sqlstate.ClassConnection)
}
