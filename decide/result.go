package decide

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
)

// Result is what a decision appended. [Appended] gives its events as Go values.
type Result struct {
	// Position is the last event's, or 0 if the rule gave none.
	Position dcb.Position
	// Events are those of the attempt that was stored. What the log adds, such as a new id, may be missing.
	Events []dcb.Event

	codec Codec
}

// Execute is [Run] that also tells which events were appended. With a [*dcb.OutcomeUnknownError], the Result has
// the events that were sent, and no position.
//
// Events that all have ids may repeat an earlier append, which was decided on an earlier state. So those are read
// back from the log. If only that read fails, the Result has the position, and no events.
func Execute(ctx context.Context, log *dcb.Store, d Decision, options ...Option) (Result, error) {
	r, err := newConfig(options).run(ctx, log, d)
	switch {
	case errors.Is(err, dcb.ErrOutcomeUnknown):
		return r, err
	case err != nil:
		return Result{}, err
	case r.Position == 0 || slices.ContainsFunc(r.Events, func(e dcb.Event) bool { return e.ID == uuid.Nil }):
		return r, nil
	}
	if r.Events, err = r.readBack(ctx, log); err != nil {
		return r, fmt.Errorf("the events are stored up to position %d, but cannot be read back: %w", r.Position, err)
	}
	return r, nil
}

// readBack takes one read, unless the ids are those of migrated rows, which need not stand together.
func (r Result) readBack(ctx context.Context, log *dcb.Store) (stored []dcb.Event, _ error) {
	if err := log.WaitFor(ctx, r.Position); err != nil {
		return nil, err
	}
	wanted := map[uuid.UUID]bool{}
	for _, e := range r.Events {
		wanted[e.ID] = true
	}
	for before, limit := r.Position+1, len(wanted); len(stored) < len(wanted); limit *= 2 {
		from := before
		for e, err := range log.Read(ctx, dcb.All(), dcb.Before(from), dcb.Backwards(), dcb.Limit(limit)) {
			if err != nil {
				return nil, err
			}
			if before = e.Position; wanted[e.ID] {
				stored = append(stored, e.Event)
			}
		}
		if before == from {
			return nil, dcb.ErrHistoryChanged
		}
	}
	slices.Reverse(stored)
	return stored, nil
}

// Appended returns a result's events of the type E, in order. It fails as [Decode] does.
func Appended[E Event](r Result) (events []E, _ error) {
	names, err := typesOf[E]()
	if err != nil {
		return nil, err
	}
	for i, e := range r.Events {
		if !slices.Contains(names, e.Type) {
			continue
		}
		position := max(r.Position-dcb.Position(len(r.Events)-1-i), 0)
		event, err := Decode[E](dcb.Recorded{Event: e, Position: position}, WithCodec(r.codec))
		if err != nil {
			return nil, err
		}
		events = append(events, event)
	}
	return events, nil
}
