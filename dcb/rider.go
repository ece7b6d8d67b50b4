package dcb

import (
	"context"
	"slices"

	"github.com/tributary/tributary/internal/stream"
)

// term is a tag, a type, or neither. Each query item is filed under one that all its events have.
type term struct{ tag, eventType string }

func termsOf(e Recorded) []term {
	terms := []term{{}, {eventType: e.Type}}
	for _, tag := range e.Tags {
		terms = append(terms, term{tag: tag})
	}
	return terms
}

// rider is a subscription's query, for the tail to judge. It agrees with the SQL function match_step.
type rider struct {
	items map[term][]Item
	// woken gets the mark before the first event that matches.
	woken chan mark
}

func newRider(query Query) *rider {
	r := &rider{items: map[term][]Item{}, woken: make(chan mark, 1)}
	file := func(under term, item Item) { r.items[under] = append(r.items[under], item) }
	for _, item := range query {
		switch {
		case len(item.Tags) > 0:
			file(term{tag: item.Tags[0]}, item)
		case len(item.Types) == 0:
			file(term{}, item)
		default:
			for _, eventType := range item.Types {
				file(term{eventType: eventType}, Item{})
			}
		}
	}
	return r
}

func (r *rider) wants(e Recorded) bool {
	isLink := e.LinkTo != 0 || e.Type == stream.LinkType
	lacks := func(tag string) bool { return !slices.Contains(e.Tags, tag) }
	matches := func(item Item) bool {
		return (len(item.Types) == 0 || slices.Contains(item.Types, e.Type)) &&
			(len(item.Tags) > 0 || !isLink) && !slices.ContainsFunc(item.Tags, lacks)
	}
	return slices.ContainsFunc(termsOf(e), func(t term) bool { return slices.ContainsFunc(r.items[t], matches) })
}

// riders are those that wait, by their terms.
type riders map[term]map[*rider]bool

func (all riders) add(r *rider) {
	for t := range r.items {
		if all[t] == nil {
			all[t] = map[*rider]bool{}
		}
		all[t][r] = true
	}
}

func (all riders) remove(r *rider) {
	for t := range r.items {
		if delete(all[t], r); len(all[t]) == 0 {
			delete(all, t)
		}
	}
}

// concerned returns the riders that want an event.
func (all riders) concerned(e Recorded) map[*rider]bool {
	found := map[*rider]bool{}
	for _, t := range termsOf(e) {
		for r := range all[t] {
			if !found[r] && r.wants(e) {
				found[r] = true
			}
		}
	}
	return found
}

// ride yields from the store's tail for as long as it can, and reports whether it could at all.
func (s *subscription) ride(ctx context.Context, yield func(Recorded) bool) (rode bool, err error) {
	t := s.log.tailAt(ctx, s.mark)
	if t == nil {
		return false, nil
	}
	r := newRider(s.query)
	for ; ; rode = true {
		events, to, ok := t.after(s.mark, r)
		if !ok {
			return rode, nil
		}
		if len(events) == 0 {
			select {
			case to = <-r.woken:
			case <-t.done:
				to = t.leave(r)
			case <-ctx.Done():
				t.leave(r)
				return true, ctx.Err()
			}
		}
		unseen := func(e Recorded) bool { return e.Position <= s.after || yield(cloned(e)) }
		if err := (page{events: events}).each(ctx, unseen); err != nil {
			return true, err
		}
		s.mark, s.after = to, max(s.after, to.position)
	}
}

// cloned keeps one subscriber from changing another's event.
func cloned(e Recorded) Recorded {
	e.Tags, e.Versions = slices.Clone(e.Tags), slices.Clone(e.Versions)
	e.Data, e.Metadata, e.Extra = slices.Clone(e.Data), slices.Clone(e.Metadata), slices.Clone(e.Extra)
	return e
}
