// Package watchdog hangs up on connections that have gone silent.
//
// A time limit alone cannot tell a dead network from a long statement. So when an answer is late, the watchdog
// asks the server, on a connection of its own, whether it is still at work for this one.
package watchdog

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
)

// ErrSilent is a [net.Error], as the failure of any other connection is.
var ErrSilent net.Error = silence{}

type silence struct{}

func (silence) Error() string   { return "the connection to the database has gone silent" }
func (silence) Timeout() bool   { return true }
func (silence) Temporary() bool { return true }

// Conn is a pool's connection under watch. End that with Release or Unwatched.
type Conn struct {
	*pgxpool.Conn
	pool   *pgxpool.Pool
	socket net.Conn
	pid    uint32
	since  time.Time
	// patience is a duration, and lastSign the one from since to the last sign of life.
	patience, lastSign atomic.Int64

	timer  *time.Timer
	cancel context.CancelFunc
	// hungUp tells how the watch ended, if it began.
	hungUp   chan bool
	onHangUp atomic.Pointer[func()]
}

// Acquire takes a connection, and watches it for silences longer than patience. It waits for as long as the
// pool is all in use, but fails with [ErrSilent] if dialling, or the pool's own check, takes longer than that.
func Acquire(ctx context.Context, pool *pgxpool.Pool, patience time.Duration) (*Conn, error) {
	for limit := patience; ; limit *= 2 {
		limited, cancel := context.WithTimeout(ctx, limit)
		conn, err := pool.Acquire(limited)
		late := limited.Err() != nil && ctx.Err() == nil
		cancel()
		if err == nil {
			return watch(pool, conn, patience), nil
		}
		if !late {
			return nil, err
		}
		if stat := pool.Stat(); stat.AcquiredConns() < stat.MaxConns() {
			if stat.ConstructingConns() == 0 {
				pool.Reset()
			}
			return nil, ErrSilent
		}
	}
}

func watch(pool *pgxpool.Pool, conn *pgxpool.Conn, patience time.Duration) *Conn {
	pg := conn.Conn().PgConn()
	ctx, cancel := context.WithCancel(context.Background())
	c := &Conn{
		Conn: conn, pool: pool, socket: pg.Conn(), pid: pg.PID(), since: time.Now(),
		cancel: cancel, hungUp: make(chan bool, 1),
	}
	c.patience.Store(int64(patience))
	c.timer = time.AfterFunc(patience, func() {
		silent := c.awaitSilence(ctx, patience)
		if silent {
			_ = c.socket.Close()
			// Whatever cut this connection off has probably cut its idle neighbours too.
			pool.Reset()
			if notify := c.onHangUp.Load(); notify != nil {
				(*notify)()
			}
		}
		c.hungUp <- silent
	})
	return c
}

// OnHangUp has the watchdog call notify once it has closed the socket. The call ends before Release returns.
func (c *Conn) OnHangUp(notify func()) { c.onHangUp.Store(&notify) }

// Alive notes that the server has answered.
func (c *Conn) Alive() { c.lastSign.Store(int64(time.Since(c.since))) }

// Allow sets how long the server may be left waiting for the client from now on, as during an upload.
func (c *Conn) Allow(patience time.Duration) {
	c.Alive()
	c.patience.Store(int64(patience))
}

func (c *Conn) quiet() time.Duration { return time.Since(c.since) - time.Duration(c.lastSign.Load()) }

// blindPatience multiplies the patience while the server cannot be asked.
const blindPatience = 8

// awaitSilence returns false if the context ends first.
func (c *Conn) awaitSilence(ctx context.Context, first time.Duration) bool {
	looks := backoff.Schedule{First: first, Longest: max(first, 2*time.Second)}
	for n := 1; ; n++ {
		if patience := time.Duration(c.patience.Load()); c.quiet() >= patience {
			switch c.ask(ctx, patience) {
			case working:
				c.Alive()
			case waiting:
				if c.quiet() >= time.Duration(c.patience.Load()) {
					return ctx.Err() == nil
				}
			case unknown:
				if c.quiet() >= blindPatience*time.Duration(c.patience.Load()) {
					return ctx.Err() == nil
				}
			}
		}
		if looks.Wait(ctx, n) != nil {
			return false
		}
	}
}

// stop reports whether the watchdog has hung up.
func (c *Conn) stop() bool {
	c.cancel()
	return !c.timer.Stop() && <-c.hungUp
}

// Release gives the connection back, after ending its transaction if one is open. It returns the error
// that the work ended with, as an [ErrSilent] if that was the cause.
func (c *Conn) Release(ctx context.Context, err error) error {
	pg := c.Conn.Conn().PgConn()
	if !pg.IsClosed() && !pg.IsBusy() && pg.TxStatus() != 'I' {
		// Even if the context has ended, or the pool would throw the connection away.
		_, _ = c.Exec(context.WithoutCancel(ctx), `ROLLBACK`)
	}
	silent := c.stop()
	if silent {
		_ = pg.Close(ctx)
	} else if pg.IsClosed() {
		// pgx cancels the statement, and then keeps the pool's slot for 15 seconds unless the server hangs up.
		time.AfterFunc(time.Second, func() { _ = c.socket.Close() })
	}
	c.Conn.Release()
	if silent && err != nil {
		return fmt.Errorf("%w for %v", ErrSilent, c.quiet().Round(time.Millisecond))
	}
	return err
}

// Unwatched ends the watch, and leaves the connection to the caller.
func (c *Conn) Unwatched() *pgxpool.Conn {
	c.stop()
	return c.Conn
}
