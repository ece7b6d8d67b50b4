package decide

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/limits"
)

// Event is a value whose encoding is an event's data. Implement it on a struct, with value receivers.
// If its type has had other names, implement [Renamed] too.
type Event interface {
	// EventType is the name under which the event is stored. It must not depend on the value.
	EventType() string
	// EventTags are the tags by which decisions find the event.
	EventTags() []string
}

// Envelope is an Event with the parts of a [dcb.Event] that are not its data. Zero parts come from
// an Envelope within it, or are filled in as the log does. One with no Event fails with [dcb.ErrInvalid].
type Envelope struct {
	Event
	ID uuid.UUID
	// Tags are added to the event's own: a stream's, for example.
	Tags       []string
	Metadata   []byte
	OccurredAt time.Time
	// Type stores a [Renamed] event under one of its former names: as a test's history, or for old readers.
	Type string
}

// A Codec turns events into data and back. The default is encoding/json.
type Codec interface {
	Marshal(event Event) ([]byte, error)
	// Unmarshal is given a pointer to a zero event.
	Unmarshal(data []byte, event Event) error
}

type jsonCodec struct{}

func (jsonCodec) Marshal(event Event) ([]byte, error)      { return json.Marshal(event) }
func (jsonCodec) Unmarshal(data []byte, event Event) error { return json.Unmarshal(data, event) }

// DecodeError reports a stored event whose data the codec refused.
type DecodeError struct {
	Position dcb.Position
	Type     string
	Err      error
}

// Error names the position, the type and the codec's complaint.
func (e *DecodeError) Error() string {
	return fmt.Sprintf("cannot decode the %q event at position %d: %v; make its Go type accept what was stored",
		e.Type, e.Position, e.Err)
}

// Unwrap returns the codec's error.
func (e *DecodeError) Unwrap() error { return e.Err }

// Encode turns an event into what the log stores. It fails with [dcb.ErrInvalid] if the event is nil, its
// type or a tag is not valid, or the codec refuses it.
func Encode(event Event, options ...Option) (dcb.Event, error) {
	return newConfig(options).encode(event)
}

func (c config) encode(event Event) (dcb.Event, error) {
	if v := reflect.ValueOf(event); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return dcb.Event{}, fmt.Errorf("%w: an event is nil; give a value", dcb.ErrInvalid)
	}
	switch e := event.(type) {
	case *Envelope:
		return c.encode(*e)
	case Envelope:
		inner, err := c.encode(e.Event)
		inner.ID, inner.OccurredAt = cmp.Or(e.ID, inner.ID), cmp.Or(e.OccurredAt, inner.OccurredAt)
		inner.Tags = slices.Concat(inner.Tags, e.Tags)
		if e.Metadata != nil {
			inner.Metadata = e.Metadata
		}
		if err == nil && e.Type != "" && !slices.Contains(namesOf(e), e.Type) {
			err = fmt.Errorf("%w: %.100q is no name of the %q event, so its projections would miss it; "+
				"add it to FormerEventTypes", dcb.ErrInvalid, e.Type, inner.Type)
		}
		inner.Type = cmp.Or(e.Type, inner.Type)
		return inner, cmp.Or(err, limits.CheckNames([]string{inner.Type}, e.Tags))
	}
	data, err := c.codec.Marshal(event)
	if err != nil {
		return dcb.Event{}, fmt.Errorf("%w: cannot encode a %q event: %w", dcb.ErrInvalid, event.EventType(), err)
	}
	encoded := dcb.Event{Type: event.EventType(), Tags: event.EventTags(), Data: data}
	return encoded, limits.CheckNames([]string{encoded.Type}, encoded.Tags)
}

// Decode turns a stored event into an E, as in a consumer's handler. It fails with a [*DecodeError],
// also if the event is of another type, and with [dcb.ErrInvalid] if E is not fit to be an event.
func Decode[E Event](stored dcb.Recorded, options ...Option) (E, error) {
	var zero E
	names, err := typesOf[E]()
	if err != nil {
		return zero, err
	}
	if !slices.Contains(names, stored.Type) {
		return zero, &DecodeError{stored.Position, stored.Type, fmt.Errorf("%T is for %q events", zero, names[0])}
	}
	return decode[E](stored, newConfig(options).codec)
}

func decode[E Event](stored dcb.Recorded, codec Codec) (event E, _ error) {
	// A pointer has the methods of its element.
	if err := codec.Unmarshal(stored.Data, any(&event).(Event)); err != nil {
		return event, &DecodeError{stored.Position, stored.Type, err}
	}
	return event, nil
}
