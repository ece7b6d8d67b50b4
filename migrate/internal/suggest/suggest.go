// Package suggest proposes tag rules from a bounded sample of events.
package suggest

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Result is what a sample suggests.
type Result struct {
	// Events is the sample's size. It is Whole if it had every event.
	Events int
	Whole  bool
	Rules  []Suggestion
	// Gaps are the events that the rules would miss.
	Gaps finding.List
}

// Suggestion is a rule, and what it does to the sample.
type Suggestion struct {
	Type, Key, Path string
	// Types are those of the events that it tags, and Share is their part of all.
	Types []string
	Share float64
	// Streams is how many have events with one of its values, on average and at most, under all the key's rules.
	Streams     float64
	MostStreams int
	// NamesStreams is set if its values are the ids of other streams.
	NamesStreams bool
	// Twice is set if some of them are in JSON that is encoded twice.
	Twice bool
}

// Text is the rule as the user writes it.
func (s Suggestion) Text() string {
	if s.Type == "" {
		return s.Key + "=" + s.Path
	}
	return s.Type + ":" + s.Key + "=" + s.Path
}

// Rules samples some origins. keyOf gives the key that the log already has for a path, or "".
func Rules(
	ctx context.Context, conn *pg.Conn, origins []Origin, keyOf func(path string) (string, error),
) (Result, error) {
	s, result := newSurvey(), Result{Whole: true}
	for _, o := range origins {
		whole, err := o.read(ctx, conn, s)
		if err != nil {
			return result, fmt.Errorf("read a sample of %s: %w", o.table.Origin, err)
		}
		result.Whole = result.Whole && whole
	}
	result.Events = len(s.events)
	fields := s.identifiers()
	for _, o := range origins {
		if result.Whole {
			break
		}
		if err := o.findStreams(ctx, conn, s, fields); err != nil {
			return result, fmt.Errorf("look for streams in %s: %w", o.table.Origin, err)
		}
	}
	entities := s.entities(fields)
	for _, e := range entities {
		for _, f := range e.fields {
			key, err := keyOf(f.path)
			if err != nil {
				return result, err
			}
			e.key = cmp.Or(key, e.key)
		}
		result.Rules = append(result.Rules, s.suggestions(e)...)
		e.warnOfUnsure(&result.Gaps)
		s.warnOfCase(e, &result.Gaps)
	}
	return result, nil
}

// suggestions gives a rule for each place of an entity.
func (s *survey) suggestions(e *entity) (all []Suggestion) {
	streams := s.streamsByValue(e)
	for _, f := range e.fields {
		one, events, types := Suggestion{Type: f.eventType, Key: e.key, Path: f.path}, map[int]bool{}, map[string]bool{}
		for value, holders := range f.values {
			one.Streams += float64(len(streams[value])) / float64(len(f.values))
			one.MostStreams = max(one.MostStreams, len(streams[value]))
			for _, i := range holders {
				events[i], types[s.events[i].eventType] = true, true
			}
		}
		one.Types, one.NamesStreams = slices.Sorted(maps.Keys(types)), len(f.refers) > 0
		one.Twice = f.twice
		one.Share = float64(len(events)) / float64(len(s.events))
		all = append(all, one)
	}
	return all
}
