package dcb

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/backoff"
)

// Head returns the position of the last event, or 0 for an empty log. It fails with the database's error.
func (s *Store) Head(ctx context.Context) (Position, error) {
	var head Position
	err := s.upToDate(ctx, func(bool) (behind bool, _ error) {
		err := s.read(ctx, func(db source) (Position, error) {
			err := db.QueryRow(ctx, `SELECT head, behind FROM `+s.schema.Qualify("log_end(0)")).Scan(&head, &behind)
			head = min(head, db.upTo)
			return head, err
		})
		return behind, err
	})
	if err != nil {
		return 0, fmt.Errorf("read the head of the log: %w", err)
	}
	return head, nil
}

// Version returns the version of the last event with a stream's tag. An empty stream is at -1, or
// at 0 in a log that counts from 1. Any other kind of tag fails with [ErrInvalid].
func (s *Store) Version(ctx context.Context, tag string) (int64, error) {
	if err := checkStreamTag(tag); err != nil {
		return 0, err
	}
	var version int64
	err := s.upToDate(ctx, func(bool) (behind bool, _ error) {
		err := s.read(ctx, func(db source) (head Position, err error) {
			err = db.QueryRow(ctx, `SELECT version, head, behind FROM `+s.schema.Qualify("stream_version")+`($1, $2)`,
				tag, int64(db.upTo)).Scan(&version, &head, &behind)
			return head, err
		})
		return behind, err
	})
	if err != nil {
		return 0, fmt.Errorf("read the version of %q: %w", tag, err)
	}
	return version, nil
}

// WaitFor returns once this Store's reads can see a position. With [WithReplica], call it with an append's
// result to read that write. It fails with the context's error or the database's, and with [ErrInvalid] where
// a transaction would have to wait.
func (s *Store) WaitFor(ctx context.Context, p Position) error {
	for attempt := 1; ; attempt++ {
		if head, err := s.Head(ctx); err != nil || head >= p {
			return err
		}
		if s.tx != nil {
			return fmt.Errorf("%w: the transaction does not see position %d, and cannot wait for it; "+
				"use the Store that Open returned", ErrInvalid, p)
		}
		if err := backoff.Wait(ctx, min(attempt, 6)); err != nil {
			return err
		}
	}
}
