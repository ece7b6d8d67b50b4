package dcb

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/watchdog"
)

const (
	// The listener speaks this often, and gives up a connection that takes as long to answer.
	heartbeat = 2 * time.Second
	// The server ends a session whose heartbeat has stopped, or its lock would keep appends notifying.
	heartbeatSQL  = `SET idle_session_timeout = '1min'`
	relistenAfter = time.Second
	// Where LISTEN is not to be had, only a promotion or a restart changes that.
	retryListenAfter = time.Minute
)

var errCannotListen = errors.New("this is a replica, a pooler, or a server with two-phase commit on")

func (l *listener) keepListening(ctx context.Context, pool *pgxpool.Pool, logger *slog.Logger) {
	for pause := time.Duration(0); backoff.Sleep(ctx, pause) == nil; {
		err := l.listen(ctx, pool)
		if pause = relistenAfter; errors.Is(err, errCannotListen) {
			pause = retryListenAfter
		}
		for _, s := range l.wanted(nil) {
			s.wake(false)
		}
		if ctx.Err() == nil {
			logger.Debug("subscriptions are polling", "cause", err)
		}
	}
}

// listen takes its connection out of the pool, which is then free to open another.
func (l *listener) listen(ctx context.Context, pool *pgxpool.Pool) error {
	pooled, err := watchdog.Acquire(ctx, pool, heartbeat)
	if err != nil {
		return err
	}
	s := listening{conn: pooled.Unwatched().Hijack(), logs: map[schema.Name]heard{}}
	defer watchdog.HangUp(s.conn)
	for err == nil {
		wait, changed := context.WithTimeout(ctx, heartbeat)
		if err = s.adjust(ctx, l.wanted(changed)); err == nil {
			err = s.relay(wait)
		}
		changed()
	}
	return err
}

// listening is one connection, and the logs that it hears.
type listening struct {
	conn *pgx.Conn
	logs map[schema.Name]heard
}

type heard struct {
	*signal
	channel string
}

// adjust listens to the wanted logs and no others. A log that the server refuses for now goes on polling.
func (s *listening) adjust(ctx context.Context, wanted map[schema.Name]*signal) error {
	if err := s.checkChannels(ctx); err != nil {
		return err
	}
	for name, log := range s.logs {
		if wanted[name] != log.signal {
			delete(s.logs, name)
			_ = s.exec(ctx, `SELECT `+name.Qualify("unlisten()"))
		}
	}
	for name, signal := range wanted {
		if _, has := s.logs[name]; !has {
			if err := s.add(ctx, name, signal); errors.Is(err, errCannotListen) || s.conn.IsClosed() {
				return err
			}
		}
	}
	if len(s.logs) == 0 {
		// This may yet be a pooler's session, which must keep its settings.
		return s.exec(ctx, `SELECT`)
	}
	return s.exec(ctx, heartbeatSQL)
}

// checkChannels fails if a log has been restored from a dump, which gives it another channel.
func (s *listening) checkChannels(ctx context.Context) error {
	if len(s.logs) == 0 {
		return nil
	}
	var gates, channels []string
	for name, log := range s.logs {
		gates, channels = append(gates, name.Qualify("gate")), append(channels, log.channel)
	}
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	rows, _ := s.conn.Query(ctx, `SELECT 'tributary_' || pg_catalog.unnest($1::text[])::regclass::oid`,
		pgx.QueryExecModeExec, gates)
	current, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err == nil && !slices.Equal(current, channels) {
		return errors.New("a log has been replaced")
	}
	return err
}

func (s *listening) add(ctx context.Context, name schema.Name, signal *signal) error {
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	log, listens := heard{signal: signal}, false
	err := s.conn.QueryRow(ctx, `SELECT `+name.Qualify("listen")+`($1), 'tributary_' || $2::regclass::oid`,
		pgx.QueryExecModeExec, int64(s.conn.PgConn().PID()), name.Qualify("gate")).Scan(&listens, &log.channel)
	if err != nil {
		return err
	}
	if !listens {
		return errCannotListen
	}
	s.logs[name] = log
	signal.wake(true)
	return nil
}

func (s *listening) exec(ctx context.Context, sql string) error {
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	_, err := s.conn.Exec(ctx, sql)
	return err
}

// relay passes notifications on until the context ends.
func (s *listening) relay(ctx context.Context) error {
	for {
		note, err := s.conn.WaitForNotification(ctx)
		for _, log := range s.logs {
			// A pool with a handler of its own for notifications does not tell which came.
			if note == nil && err == nil || note != nil && note.Channel == log.channel {
				log.wake(true)
			}
		}
		if ctx.Err() != nil && !s.conn.IsClosed() {
			return nil
		}
		if err != nil {
			return err
		}
	}
}
