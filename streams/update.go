package streams

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/option"
)

// An UpdateOption adjusts [Store.Update].
type UpdateOption func(*updateConfig)

type updateConfig struct{ attempts int }

// WithAttempts bounds how often Update decides. The default is 10; below 1 it fails with [dcb.ErrInvalid].
func WithAttempts(n int) UpdateOption { return func(c *updateConfig) { c.attempts = n } }

// Update reads a stream, calls decide with its events, and appends what decide returns at the version
// it read. On a conflict it pauses for a random moment, reads what is new and calls decide again, so
// decide must have no side effects and must not change the history.
//
// An error from decide is returned as it is, and never retried. When the attempts run out, the error
// wraps the last [*ConflictError]. If decide returns no events, the Result is the end of what it was given.
// After a [*dcb.OutcomeUnknownError], use its Repeat: another Update could apply the decision twice.
func (s *Store) Update(
	ctx context.Context, streamID string, decide func(history []Recorded) ([]dcb.Event, error), options ...UpdateOption,
) (Result, error) {
	c := option.Apply(updateConfig{attempts: 10}, options)
	if c.attempts < 1 {
		return Result{}, fmt.Errorf("%w: Update has %d attempts; give 1 or more", dcb.ErrInvalid, c.attempts)
	}
	if decide == nil {
		return Result{}, fmt.Errorf("%w: decide is nil; give a function", dcb.ErrInvalid)
	}

	// The expected version comes from the history alone: any other read may see another state of the stream.
	var history []Recorded
	end, from := Result{Version: NoStream}, int64(0)
	err := backoff.Retry(ctx, c.attempts, func() (conflict bool, err error) {
		fresh, err := s.ReadStream(ctx, streamID, from)
		if err != nil {
			return false, err
		}
		if history = append(history, fresh...); len(history) > 0 {
			last := history[len(history)-1]
			end, from = Result{last.Version, last.Position}, last.Version+1
		}
		events, err := decide(slices.Clip(history))
		if err != nil || len(events) == 0 {
			return false, err
		}
		result, err := s.AppendToStream(ctx, streamID, end.Version, events...)
		if err == nil {
			end = result
		}
		return errors.Is(err, dcb.ErrConflict), err
	})
	if err == nil && end.Position == 0 {
		// An empty stream's version depends on the log. This one may have begun since, so another stands in.
		end.Version, err = s.CurrentVersion(ctx, uuid.NewString())
	}
	if err != nil {
		return Result{}, err
	}
	return end, nil
}
