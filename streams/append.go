package streams

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/stream"
)

// ConflictError reports a stream that is not at the expected version. It matches [dcb.ErrConflict].
type ConflictError struct {
	StreamID         string
	Expected, Actual int64
}

// Error names the stream, its version and what was expected.
func (e *ConflictError) Error() string {
	expected := fmt.Sprintf("version %d", e.Expected)
	switch e.Expected {
	case NoStream:
		expected = "no stream"
	case StreamExists:
		expected = "an existing stream"
	}
	return fmt.Sprintf("%v: stream %q is at version %d, but the append expected %s; reload it and retry",
		dcb.ErrConflict, e.StreamID, e.Actual, expected)
}

// Unwrap returns [dcb.ErrConflict].
func (e *ConflictError) Unwrap() error { return dcb.ErrConflict }

// AppendToStream adds events to a stream whose last event has the expected version. A stream that is
// behind that version or ahead of it fails the call at once, with a [*ConflictError]; [Store.Update] retries.
// The events may carry tags of their own.
func (s *Store) AppendToStream(
	ctx context.Context, streamID string, expected int64, events ...dcb.Event,
) (Result, error) {
	results, err := s.AppendToStreams(ctx, []Write{{streamID, expected, events}})
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// Write is one stream's part of [Store.AppendToStreams].
type Write struct {
	StreamID string
	Expected int64
	Events   []dcb.Event
}

// AppendToStreams stores all of the writes, in order, or none, and returns a Result for each.
// Every expected version and every condition must hold. It fails with a [*ConflictError] for the first
// stream that differs, and with [dcb.ErrInvalid] if a write has no events or two name the same stream.
func (s *Store) AppendToStreams(ctx context.Context, writes []Write, conditions ...dcb.Condition) ([]Result, error) {
	var events []dcb.Event
	expected := make([]dcb.TagVersion, len(writes))
	for i, w := range writes {
		if len(w.Events) == 0 {
			return nil, fmt.Errorf("%w: the append to stream %.40q has no events; give at least one", dcb.ErrInvalid,
				w.StreamID)
		}
		expected[i] = dcb.TagVersion{Tag: Tag(w.StreamID), Version: w.Expected}
		for _, e := range w.Events {
			e.Tags = append([]string{expected[i].Tag}, e.Tags...)
			events = append(events, e)
		}
	}
	tips, err := s.log.AppendVersioned(ctx, events, expected, conditions...)
	if stale, ok := errors.AsType[*dcb.VersionError](err); ok {
		return nil, &ConflictError{StreamID: idOf(stale.Tag), Expected: stale.Expected, Actual: stale.Actual}
	}
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(tips))
	for i, tip := range tips {
		results[i] = Result(tip)
	}
	return results, nil
}

func idOf(tag string) string { return strings.TrimPrefix(tag, stream.Prefix) }
