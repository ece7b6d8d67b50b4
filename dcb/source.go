package dcb

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/watchdog"
)

type querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults
}

// source is where one read runs.
type source struct {
	querier
	// upTo is the last position that the read may take into account.
	upTo Position
	// alive tells the watchdog that a row has come.
	alive func()
}

const noBound Position = math.MaxInt64 - 1

// A reading is a query that may be run again. With a replica, it must tell the head that it found.
type reading func(source) (head Position, err error)

func (s *shared) replicated() bool { return s.reads != s.pool }

// read runs a query where this Store reads.
//
// Replicas differ, so one may be behind what an earlier read has shown. The primary then answers as of that
// earlier read: what it has beyond would put every replica behind.
func (s *Store) read(ctx context.Context, query reading) error {
	if err := s.usable(); err != nil {
		return err
	}
	if s.tx != nil {
		_, err := query(source{s.tx, noBound, func() {}})
		return schema.Explain(staleSnapshot(err))
	}
	seen := Position(s.seen.Load())
	head, err := s.readFrom(ctx, s.reads, noBound, query)
	switch {
	case err != nil || !s.replicated():
	case head >= seen:
		for old := int64(seen); old < int64(head) && !s.seen.CompareAndSwap(old, int64(head)); {
			old = s.seen.Load()
		}
	default:
		// If the primary has less too, it has been restored.
		if head, err = s.readFrom(ctx, s.pool, seen, query); err == nil && head < seen {
			s.seen.CompareAndSwap(int64(seen), int64(head))
		}
	}
	return err
}

// A read that finds its connection silent tries others, each with twice the patience.
const (
	readPatience = time.Second
	mostSilences = 5
)

// readFrom hides serialization failures, which a read can meet on a replica, or where SERIALIZABLE is the default;
// and deadlocks with whatever locks whole tables, such as a restore.
func (s *shared) readFrom(ctx context.Context, pool *pgxpool.Pool, upTo Position, query reading) (Position, error) {
	for attempt, silences := 1, 0; ; attempt++ {
		head, err := s.readOnce(ctx, pool, readPatience<<silences, upTo, query)
		if errors.Is(err, watchdog.ErrSilent) && silences < mostSilences {
			silences++
		} else if !sqlstate.Is(err, sqlstate.Serialization, sqlstate.Deadlock) {
			return head, schema.Explain(err)
		}
		if err := backoff.Wait(ctx, attempt); err != nil {
			return 0, err
		}
	}
}

func (s *shared) readOnce(
	ctx context.Context, pool *pgxpool.Pool, patience time.Duration, upTo Position, query reading,
) (_ Position, err error) {
	conn, err := watchdog.Acquire(ctx, pool, patience)
	if err != nil {
		return 0, err
	}
	defer func() { err = conn.Release(ctx, err) }()
	if s.serializable {
		// Reads take predicate locks too, so they step down with the appends.
		level, err := s.locks.level(ctx, conn.Conn.Conn(), s.logger)
		if s.locks.spend(2, 0); err == nil && level != pgx.Serializable {
			_, err = conn.Exec(ctx, begin(level))
		}
		if err != nil {
			return 0, err
		}
	}
	return query(source{conn, upTo, conn.Alive})
}
