package decide

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/limits"
)

// Renamed is an Event that has also been stored under other names, such as a migrated class name.
// Projections, their conditions and [Decode] take those events as its own. New ones get its EventType.
type Renamed interface {
	Event
	// FormerEventTypes are the other names. They must not depend on the value.
	FormerEventTypes() []string
}

// Types returns the names under which an E is stored, for a [dcb.Item]: its EventType, and then any former ones.
// It fails with [dcb.ErrInvalid] if E is not fit to be an event, or a name is not valid.
func Types[E Event]() ([]string, error) {
	names, err := typesOf[E]()
	if err == nil {
		err = limits.CheckNames(names, nil)
	}
	if err != nil {
		return nil, err
	}
	return names, nil
}

// typesOf asks a zero E for its names. That panics where E is, or embeds, a pointer or an interface.
func typesOf[E Event]() (names []string, err error) {
	t := reflect.TypeFor[E]()
	defer func() {
		if recover() != nil || t.Kind() == reflect.Pointer {
			err = fmt.Errorf("%w: %v cannot be read as an event; name the event's own struct type, without a pointer",
				dcb.ErrInvalid, t)
		}
	}()
	var zero E
	return namesOf(zero), nil
}

func namesOf(event Event) []string {
	switch e := event.(type) {
	case Envelope:
		return namesOf(e.Event)
	case *Envelope:
		return namesOf(e.Event)
	}
	names := []string{event.EventType()}
	renamed, ok := event.(Renamed)
	if !ok {
		// A method with a pointer receiver must not go unnoticed: a taken name would count as free.
		pointer := reflect.New(reflect.TypeOf(event))
		pointer.Elem().Set(reflect.ValueOf(event))
		if renamed, ok = reflect.TypeAssert[Renamed](pointer); !ok {
			return names
		}
	}
	for _, name := range renamed.FormerEventTypes() {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
