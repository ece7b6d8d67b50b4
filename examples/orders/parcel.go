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
	event     dcb.Event
	unchanged dcb.Condition
}

func packParcel(ctx context.Context, log *dcb.Store, orderIDs ...string) (parcel, error) {
	// The event carries each order's tag, so it joins each order's stream.
	p := parcel{event: dcb.Event{Type: orderShipped, Data: []byte(`{}`)}}
	for _, id := range orderIDs {
		p.event.Tags = append(p.event.Tags, streams.Tag(id))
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
	return log.Append(ctx, []dcb.Event{p.event}, p.unchanged)
}
