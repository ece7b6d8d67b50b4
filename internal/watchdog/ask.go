package watchdog

import (
	"context"
	_ "embed"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
)

//go:embed working.sql
var workingSQL string

// state is what the server is doing for a connection.
type state int

const (
	unknown state = iota
	working
	// waiting means that it waits for the client, or has forgotten it.
	waiting
)

const askTimeout = 2 * time.Second

// ask dials anew, because the pool may be full, or hold only connections that are silent too.
func (c *Conn) ask(ctx context.Context, patience time.Duration) state {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	config := c.pool.Config()
	if config.BeforeConnect != nil && config.BeforeConnect(ctx, config.ConnConfig) != nil {
		return unknown
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return unknown
	}
	defer HangUp(conn)

	var atWork pgtype.Bool
	err = conn.QueryRow(ctx, workingSQL, pgx.QueryExecModeSimpleProtocol,
		conn.PgConn().PID(), c.pid, time.Since(c.since).Seconds(), patience.Seconds()).Scan(&atWork)
	switch {
	case err != nil || !atWork.Valid:
		return unknown
	case atWork.Bool:
		return working
	}
	return waiting
}

// HangUp closes a connection that belongs to no pool, without waiting long for the server.
func HangUp(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = conn.Close(ctx)
	_ = conn.PgConn().Conn().Close()
	select {
	case <-conn.PgConn().CleanupDone():
	case <-ctx.Done():
	}
}
