package main

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

// This file is new code. Its rule spans aggregates: orders share a parcel only if every one is paid.

// parcel is a decision that is made but not yet stored.
type parcel struct {
	events    []dcb.Event
	unchanged dcb.Condition
}

func packParcel(ctx context.Context, log *dcb.Store, orderIDs ...string) (parcel, error) {
	var p parcel
	for _, id := range orderIDs {
		// With the order's tag, the event joins that stream, and becomes a row of the old table too.
		p.events = append(p.events, dcb.Event{
			Type: orderShipped, Tags: []string{streams.Tag(id)}, Data: fmt.Appendf(nil, `{"order": %q}`, id),
		})
		p.unchanged.FailIfMatch = append(p.unchanged.FailIfMatch, dcb.Item{
			Types: []string{orderPaid, orderCancelled, orderShipped},
			Tags:  []string{streams.Tag(id)},
		})
	}

	state := map[string]string{}
	for e, err := range log.Read(ctx, p.unchanged.FailIfMatch) {
		if err != nil {
			return p, err
		}
		for _, tag := range e.Tags {
			state[tag] = e.Type
		}
		p.unchanged.After = e.Position
	}
	for _, id := range orderIDs {
		if state[streams.Tag(id)] != orderPaid {
			return p, fmt.Errorf("%s is not waiting to be shipped", id)
		}
	}
	return p, nil
}

func (p parcel) ship(ctx context.Context, log *dcb.Store) (dcb.Position, error) {
	return log.Append(ctx, p.events, p.unchanged)
}
