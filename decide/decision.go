package decide

import (
	"fmt"
	"slices"

	"github.com/tributary/tributary/dcb"
)

// A Decision is some projections and a function from their values to new events. It can be run any
// number of times, also at once. The zero Decision fails with [dcb.ErrInvalid].
type Decision struct {
	rule   func(*State) ([]Event, error)
	inputs []Input
}

// New returns the decision that rule makes from the projections, which it reads with [Projection.In].
// The rule may be called again after a conflict, so it must have no side effects. Its error ends the decision.
func New(rule func(state *State) ([]Event, error), projections ...Input) Decision {
	return Decision{rule, slices.Clone(projections)}
}

// State holds the values of a decision's projections, for one call of its rule.
type State struct {
	folders map[Input]folder
	// needing sorts them by how they are read.
	needing [needs][]folder
	invalid error
}

func (d Decision) begin() (*State, error) {
	if d.rule == nil {
		return nil, fmt.Errorf("%w: the decision has no rule; make it with decide.New", dcb.ErrInvalid)
	}
	s := &State{folders: map[Input]folder{}}
	for _, input := range d.inputs {
		if input == nil {
			return nil, fmt.Errorf("%w: a projection is nil; make it with decide.Fold", dcb.ErrInvalid)
		}
		if s.folders[input] != nil {
			continue
		}
		f, err := input.begin()
		if err != nil {
			return nil, err
		}
		s.folders[input], s.needing[f.wants()] = f, append(s.needing[f.wants()], f)
	}
	return s, nil
}

func matches(item dcb.Item, event dcb.Recorded) bool {
	return slices.Contains(item.Types, event.Type) && (event.LinkTo == 0 || len(item.Tags) > 0) &&
		!slices.ContainsFunc(item.Tags, func(tag string) bool { return !slices.Contains(event.Tags, tag) })
}

// feed gives an event to those of the folders that it matches.
func feed(folders []folder, event dcb.Recorded, codec Codec) error {
	for _, f := range folders {
		if matches(f.item(), event) {
			if err := f.fold(event, codec); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d Decision) conclude(s *State, c config) ([]dcb.Event, error) {
	events, err := d.rule(s)
	if s.invalid != nil {
		return nil, s.invalid
	}
	if err != nil {
		return nil, err
	}
	encoded := make([]dcb.Event, len(events))
	for i, event := range events {
		if encoded[i], err = c.encode(event); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

// Replay returns what the decision would append to a log that held just the history. It needs no
// database. It fails with the rule's error, a [*DecodeError] or [dcb.ErrInvalid].
func (d Decision) Replay(history []dcb.Recorded, options ...Option) ([]dcb.Event, error) {
	c := newConfig(options)
	s, err := d.begin()
	if err != nil {
		return nil, err
	}
	together := slices.Concat(s.needing[everyEvent], s.needing[anyEvent])
	for _, event := range history {
		if err := feed(together, event, c.codec); err != nil {
			return nil, err
		}
	}
	for _, f := range s.needing[lastEvent] {
		for _, event := range slices.Backward(history) {
			if matches(f.item(), event) {
				if err := f.fold(event, c.codec); err != nil {
					return nil, err
				}
				break
			}
		}
	}
	return d.conclude(s, c)
}
