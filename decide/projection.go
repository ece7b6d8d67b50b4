package decide

import (
	"fmt"
	"slices"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/limits"
)

// A Handler folds one type of event into a state. Make one with [On] or [OnRecorded].
// A mistake in it fails the Decision that uses it, with [dcb.ErrInvalid].
type Handler[S any] struct {
	types   []string
	apply   func(S, dcb.Recorded, Codec) (S, error)
	invalid error
}

// On returns the Handler for events of the type E.
func On[S any, E Event](fold func(state S, event E) S) Handler[S] {
	if fold == nil {
		return Handler[S]{}
	}
	return OnRecorded(func(state S, event E, _ dcb.Recorded) S { return fold(state, event) })
}

// OnRecorded is [On] for a fold that also needs the event's position, times or metadata.
func OnRecorded[S any, E Event](fold func(state S, event E, stored dcb.Recorded) S) Handler[S] {
	if fold == nil {
		return Handler[S]{}
	}
	return handlerOf[E](func(state S, stored dcb.Recorded, codec Codec) (S, error) {
		event, err := decode[E](stored, codec)
		if err != nil {
			return state, err
		}
		return fold(state, event, stored), nil
	})
}

func handlerOf[E Event, S any](apply func(S, dcb.Recorded, Codec) (S, error)) Handler[S] {
	types, err := typesOf[E]()
	return Handler[S]{types, apply, err}
}

// A Projection is a query and a fold. It holds no state, so decisions can share it.
// A mistake in it fails the Decision that uses it, with [dcb.ErrInvalid].
type Projection[S any] struct {
	tags     []string
	handlers []Handler[S]
	initial  func() S
	need     need
}

// need is which of its events a projection must be given.
type need int

const (
	everyEvent need = iota
	anyEvent
	lastEvent
	needs
)

// Fold returns the projection of the events that have all of the tags and a type that one of the
// handlers takes. Its state begins as the zero S, or as [Projection.Initially] says.
func Fold[S any](tags []string, handlers ...Handler[S]) *Projection[S] {
	zero := func() (state S) { return state }
	return &Projection[S]{tags: slices.Clone(tags), handlers: slices.Clone(handlers), initial: zero}
}

// Count is the number of events of the type E with all of the tags. It decodes none.
func Count[E Event](tags ...string) *Projection[int] {
	return Fold(tags, handlerOf[E](func(n int, _ dcb.Recorded, _ Codec) (int, error) { return n + 1, nil }))
}

// Exists is whether there is an event of the type E with all of the tags. It reads one, and decodes none.
func Exists[E Event](tags ...string) *Projection[bool] {
	p := Fold(tags, handlerOf[E](func(bool, dcb.Recorded, Codec) (bool, error) { return true, nil }))
	p.need = anyEvent
	return p
}

// Last is the last event of the type E with all of the tags, or nil. It reads only that one.
func Last[E Event](tags ...string) *Projection[*E] {
	return Fold(tags, On(func(_ *E, event E) *E { return &event })).LastOnly()
}

// LastOnly returns a projection that is given only the last of this one's events. It takes a query of
// its own, whose cost does not grow with the history.
func (p *Projection[S]) LastOnly() *Projection[S] {
	if p == nil {
		return nil
	}
	changed := *p
	changed.need = lastEvent
	return &changed
}

// Initially returns a projection whose state begins as what initial returns. That is called for each attempt at
// a decision, so a map or a slice that it makes is never shared.
func (p *Projection[S]) Initially(initial func() S) *Projection[S] {
	if p == nil {
		return nil
	}
	changed := *p
	changed.initial = initial
	return &changed
}

// In returns the projection's value in a decision. If the projection was not given to [New], the value is
// zero, and the decision fails with [dcb.ErrInvalid] whatever its function returns.
func (p *Projection[S]) In(state *State) (value S) {
	if state == nil {
		return value
	}
	f, ok := state.folders[p].(*folding[S])
	if !ok {
		state.invalid = fmt.Errorf("%w: the decision uses a %T that it did not read; give that to decide.New",
			dcb.ErrInvalid, p)
		return value
	}
	return f.state
}

// Input is a [*Projection] of any type.
type Input interface {
	begin() (folder, error)
}

// folder is a projection at work in one attempt at a decision.
type folder interface {
	item() dcb.Item
	wants() need
	fold(dcb.Recorded, Codec) error
	// fed reports whether it has been given an event.
	fed() bool
}

func (p *Projection[S]) begin() (folder, error) {
	if p == nil || len(p.handlers) == 0 {
		return nil, fmt.Errorf("%w: a projection is nil or has no handler; give Fold at least one", dcb.ErrInvalid)
	}
	if p.initial == nil {
		return nil, fmt.Errorf("%w: a projection's initial value is nil; give Initially a function", dcb.ErrInvalid)
	}
	f := &folding[S]{Projection: p, state: p.initial()}
	for _, h := range p.handlers {
		switch {
		case h.invalid != nil:
			return nil, h.invalid
		case h.apply == nil:
			return nil, fmt.Errorf("%w: a handler has no function; make it with decide.On", dcb.ErrInvalid)
		}
		for _, name := range h.types {
			if slices.Contains(f.types, name) {
				return nil, fmt.Errorf("%w: a projection has two handlers for %q; merge them", dcb.ErrInvalid, name)
			}
			f.types, f.handlerFor = append(f.types, name), append(f.handlerFor, h)
		}
	}
	return f, limits.CheckNames(f.types, p.tags)
}

type folding[S any] struct {
	*Projection[S]
	// handlerFor has the handler for each of the types.
	types      []string
	handlerFor []Handler[S]
	state      S
	hasEvent   bool
}

func (f *folding[S]) item() dcb.Item { return dcb.Item{Types: f.types, Tags: f.tags} }
func (f *folding[S]) wants() need    { return f.need }
func (f *folding[S]) fed() bool      { return f.hasEvent }

// fold takes only an event that matches the item.
func (f *folding[S]) fold(event dcb.Recorded, codec Codec) (err error) {
	f.hasEvent = true
	f.state, err = f.handlerFor[slices.Index(f.types, event.Type)].apply(f.state, event, codec)
	return err
}
