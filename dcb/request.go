package dcb

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/stream"
)

// request is a checked append. It shares no memory with the caller, who may have left before it is sent.
type request struct {
	// Each event has an id, and distinct tags with the streams first. Its data and metadata are parts of payloads.
	events   []Event
	payloads []byte
	expected []TagVersion
	items    []conditionItem
	// ownIDs is set if the caller gave any of the ids.
	ownIDs bool
	// troublesome is set once it has failed a transaction, and keeps it out of groups.
	troublesome bool
	// Sizes, for the limits and for filling a group.
	bytes, tags int
	conditions  querySize
}

type conditionItem struct {
	Item
	after Position
}

func newRequest(events []Event, expected []TagVersion, conditions []Condition) (*request, error) {
	r := &request{expected: slices.Clone(expected)}
	for i, condition := range conditions {
		query, err := r.conditions.add(condition.FailIfMatch)
		if err != nil {
			return nil, fmt.Errorf("condition %d: %w", i, err)
		}
		for _, item := range query {
			r.items = append(r.items, conditionItem{item, condition.After})
		}
	}
	if err := r.measure(events); err != nil {
		return nil, err
	}
	if err := r.copyEvents(events); err != nil {
		return nil, err
	}
	if err := r.checkExpected(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *request) measure(events []Event) error {
	const split = "split it into several appends"
	if len(events) == 0 {
		return fmt.Errorf("%w: the append has no events; give at least one", ErrInvalid)
	}
	if len(events) > limits.EventsPerAppend {
		return limits.Exceeded("the append", len(events), "events", limits.EventsPerAppend, split)
	}
	for i, e := range events {
		if err := checkEvent(e); err != nil {
			return fmt.Errorf("event %d: %w", i, err)
		}
		r.bytes += len(e.Type) + len(e.Data) + len(e.Metadata) + totalLength(e.Tags)
		if r.tags += len(e.Tags); r.tags > limits.TagsPerAppend {
			what := fmt.Sprintf("the append, up to event %d,", i)
			return limits.Exceeded(what, r.tags, "tags", limits.TagsPerAppend, split)
		}
	}
	if r.bytes > limits.AppendBytes {
		return limits.Exceeded("the append", r.bytes, "bytes", limits.AppendBytes, split)
	}
	return nil
}

func (r *request) copyEvents(events []Event) error {
	size := 0
	for _, e := range events {
		size += len(e.Data) + len(e.Metadata)
	}
	r.events, r.payloads = make([]Event, len(events)), make([]byte, 0, size)
	given := map[uuid.UUID]int{}
	for i, e := range events {
		if e.ID == uuid.Nil {
			// Version 7 ids rise with time, which keeps their index compact.
			var err error
			if e.ID, err = uuid.NewV7(); err != nil {
				return fmt.Errorf("make an event id: %w", err)
			}
		} else if twin, ok := given[e.ID]; ok {
			return fmt.Errorf("%w: events %d and %d have the same id, %s; give each its own",
				ErrInvalid, twin, i, e.ID)
		} else {
			given[e.ID], r.ownIDs = i, true
		}
		e.Tags = streamsFirst(distinct(e.Tags))
		e.Data, e.Metadata = r.keep(e.Data), r.keep(e.Metadata)
		r.events[i] = e
	}
	return nil
}

// keep copies a payload. Nil stays nil.
func (r *request) keep(payload []byte) []byte {
	if payload == nil {
		return nil
	}
	r.payloads = append(r.payloads, payload...)
	return r.payloads[len(r.payloads)-len(payload):]
}

func (r *request) checkExpected() error {
	unmet := make(map[string]bool, len(r.expected))
	for _, want := range r.expected {
		if err := checkStreamTag(want.Tag); err != nil {
			return err
		}
		if want.Version < stream.Any && want.Version != stream.Exists {
			return fmt.Errorf("%w: %d is no version to expect of %q; give a version, or NoStream, Any or StreamExists",
				ErrInvalid, want.Version, want.Tag)
		}
		if unmet[want.Tag] {
			return fmt.Errorf("%w: %q is named twice; put its events together, with one expected version",
				ErrInvalid, want.Tag)
		}
		unmet[want.Tag] = true
	}
	for _, e := range r.events {
		for _, tag := range e.Tags {
			delete(unmet, tag)
		}
	}
	for _, want := range r.expected {
		if unmet[want.Tag] {
			return fmt.Errorf("%w: no event has the tag %q; guard a stream that you only read with a Condition",
				ErrInvalid, want.Tag)
		}
	}
	return nil
}

// distinct returns a new slice of the values' first occurrences.
func distinct(values []string) []string {
	if len(values) < 2 {
		return slices.Clone(values)
	}
	seen := make(map[string]bool)
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool {
		again := seen[value]
		seen[value] = true
		return again
	})
}

func streamsFirst(tags []string) []string {
	slices.SortStableFunc(tags, func(a, b string) int {
		switch {
		case isStream(a) == isStream(b):
			return 0
		case isStream(a):
			return -1
		}
		return 1
	})
	return tags
}
