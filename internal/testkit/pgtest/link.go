package pgtest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Link is the network between a pool and the server, with faults that a test can switch on.
type Link struct {
	// DropCommits is how many replies that tell of a commit to lose, each with its connection.
	DropCommits atomic.Int64
	// Down refuses new connections.
	Down atomic.Bool
	// Deaf makes new connections silent from the start.
	Deaf atomic.Bool
	// CutAfter, if above 0, lets only so many bytes of the next longer write through. That connection then goes
	// silent, and CutAfter back to 0.
	CutAfter atomic.Int64

	mu    sync.Mutex
	conns []*faultyConn
}

// Silence makes the connections that are open now lose whatever is sent on them, both ways, as a firewall that has
// forgotten them would. Neither end learns that the other has hung up. New connections work.
func (l *Link) Silence() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		c.silent.Store(true)
	}
}

// Sweep ends the silent connections, at both ends.
func (l *Link) Sweep() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		if c.silent.Load() {
			c.closed.Store(true)
			_ = c.Conn.Close()
		}
	}
}

// NewFaultyPool is [DB.NewPool] with connections that pass through a Link.
func (db *DB) NewFaultyPool(parameters ...string) (*pgxpool.Pool, *Link) {
	db.tb.Helper()
	config, link := db.NewPool(parameters...).Config(), new(Link)
	// The link must read the protocol.
	config.ConnConfig.TLSConfig, config.ConnConfig.Fallbacks, config.ConnConfig.DialFunc = nil, nil, link.dial
	pool, err := pgxpool.NewWithConfig(db.tb.Context(), config)
	Must(db.tb, err)
	db.tb.Cleanup(func() {
		link.Sweep()
		pool.Close()
	})
	return pool, link
}

func (l *Link) dial(ctx context.Context, network, address string) (net.Conn, error) {
	if l.Down.Load() {
		return nil, &net.OpError{Op: "dial", Net: network, Err: errors.New("the link is down")}
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	c := &faultyConn{Conn: conn, link: l}
	c.silent.Store(l.Deaf.Load())
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns = append(l.conns, c)
	return c, nil
}

type faultyConn struct {
	net.Conn
	link           *Link
	silent, closed atomic.Bool
}

func (c *faultyConn) Write(p []byte) (int, error) {
	switch cut := c.link.CutAfter.Load(); {
	case c.closed.Load():
		return 0, &net.OpError{Op: "write", Err: net.ErrClosed}
	case c.silent.Load():
		return len(p), nil
	case cut > 0 && int64(len(p)) > cut && c.link.CutAfter.CompareAndSwap(cut, 0):
		c.silent.Store(true)
		_, err := c.Conn.Write(p[:cut])
		return len(p), err
	}
	return c.Conn.Write(p)
}

func (c *faultyConn) Read(p []byte) (int, error) {
	for !c.closed.Load() {
		n, err := c.Conn.Read(p)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return 0, err
		case c.silent.Load():
			time.Sleep(time.Millisecond)
		case tellsOfCommit(p[:n]) && c.link.DropCommits.Add(-1) >= 0:
			_ = c.Close()
			return 0, io.ErrUnexpectedEOF
		default:
			return n, err
		}
	}
	return 0, &net.OpError{Op: "read", Err: net.ErrClosed}
}

// An append commits within the procedure that it calls.
func tellsOfCommit(reply []byte) bool {
	return bytes.Contains(reply, []byte("COMMIT\x00")) || bytes.Contains(reply, []byte("CALL\x00"))
}

func (c *faultyConn) Close() error {
	c.closed.Store(true)
	if half, ok := c.Conn.(interface{ CloseRead() error }); ok && c.silent.Load() {
		// This ends a Read, and sends nothing.
		return half.CloseRead()
	}
	return c.Conn.Close()
}
