package pgtest

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Link is the network between a pool and the server, with faults that a test can switch on.
type Link struct {
	// DropCommits is how many replies to COMMIT to lose, each with its connection.
	DropCommits atomic.Int64
	// Down refuses new connections.
	Down atomic.Bool
	// Frozen, if set, stops a write of over 100 kB halfway, until it is closed. Set it before the pool is used.
	Frozen chan struct{}
}

// NewFaultyPool opens a pool whose connections pass through a Link.
func (db *DB) NewFaultyPool() (*pgxpool.Pool, *Link) {
	db.tb.Helper()
	config, link := db.Pool.Config(), new(Link)
	// The link must read the protocol.
	config.ConnConfig.TLSConfig, config.ConnConfig.Fallbacks = nil, nil
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if link.Down.Load() {
			return nil, net.ErrClosed
		}
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return faultyConn{conn, link}, nil
	}
	pool, err := pgxpool.NewWithConfig(db.tb.Context(), config)
	Must(db.tb, err)
	db.tb.Cleanup(pool.Close)
	return pool, link
}

type faultyConn struct {
	net.Conn
	link *Link
}

func (c faultyConn) Write(p []byte) (sent int, err error) {
	if c.link.Frozen != nil && len(p) > 100_000 {
		if sent, err = c.Conn.Write(p[:len(p)/2]); err != nil {
			return sent, err
		}
		<-c.link.Frozen
	}
	n, err := c.Conn.Write(p[sent:])
	return sent + n, err
}

func (c faultyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if bytes.Contains(p[:n], []byte("COMMIT\x00")) && c.link.DropCommits.Add(-1) >= 0 {
		_ = c.Close()
		return 0, io.ErrUnexpectedEOF
	}
	return n, err
}
