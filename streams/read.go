package streams

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/tributary/tributary/dcb"
)

// End is a version beyond every stream's last, from which to read [Store.Backwards].
const End int64 = math.MaxInt64

// CurrentVersion returns the version of a stream's last event: the one to expect in the next append.
// A stream with no events is no error. It is at -1, or at 0 in a log that counts from 1.
func (s *Store) CurrentVersion(ctx context.Context, streamID string) (int64, error) {
	return s.log.Version(ctx, Tag(streamID))
}

// ReadStream returns a stream's events from a version on, inclusive. A stream with no events is no error.
func (s *Store) ReadStream(ctx context.Context, streamID string, from int64) ([]Recorded, error) {
	var events []Recorded
	for event, err := range s.Forwards(ctx, streamID, from) {
		if err != nil {
			return nil, err
		}
		if len(events) == cap(events) {
			// Events are large, and append alone would copy a long stream many times over.
			events = slices.Grow(events, max(16, min(3*len(events), 4096), len(events)/2))
		}
		events = append(events, event)
	}
	return events, nil
}

// Forwards yields a stream's events from a version on, inclusive, in pages. Options such as [dcb.Limit]
// narrow the read. A failure is yielded once and ends the sequence.
func (s *Store) Forwards(
	ctx context.Context, streamID string, from int64, options ...dcb.ReadOption,
) iter.Seq2[Recorded, error] {
	tag := Tag(streamID)
	events := s.log.Read(ctx, dcb.Query{{Tags: []string{tag}}}, append(slices.Clip(options), dcb.FromVersion(from))...)
	return func(yield func(Recorded, error) bool) {
		for event, err := range events {
			if err != nil {
				yield(Recorded{}, err)
				return
			}
			i := slices.IndexFunc(event.Versions, func(v dcb.TagVersion) bool { return v.Tag == tag })
			if !yield(Recorded{event, streamID, event.Versions[i].Version}, nil) {
				return
			}
		}
	}
}

// Backwards is [Store.Forwards] from a version down, inclusive. Start from [End] for the whole stream.
func (s *Store) Backwards(
	ctx context.Context, streamID string, from int64, options ...dcb.ReadOption,
) iter.Seq2[Recorded, error] {
	return s.Forwards(ctx, streamID, from, append(slices.Clip(options), dcb.Backwards())...)
}

// ReadAll returns up to limit events after a position, in position order, and fewer only at the end of
// the log. It leaves out events that are in no stream. An event in several streams comes once, under
// the first that it was appended with. A limit below 1 fails with [dcb.ErrInvalid].
func (s *Store) ReadAll(ctx context.Context, after dcb.Position, limit int) ([]Recorded, error) {
	var events []Recorded
	// The first read is enough unless it meets events in no stream; the second goes on for as long as it must.
	for _, most := range []int{limit, math.MaxInt} {
		seen := 0
		for event, err := range s.log.Read(ctx, dcb.All(), dcb.After(after), dcb.Limit(most)) {
			if err != nil {
				return nil, err
			}
			seen, after = seen+1, event.Position
			if len(event.Versions) == 0 {
				continue
			}
			first := event.Versions[0]
			if events = append(events, Recorded{event, idOf(first.Tag), first.Version}); len(events) == limit {
				return events, nil
			}
		}
		if seen < most {
			break
		}
	}
	return events, nil
}
