package main

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

// This file is the legacy application. It runs unchanged on its own SQL, and on the stream facade.

// eventStore is all that the application knows of its storage.
type eventStore interface {
	ReadStream(ctx context.Context, streamID string, from int64) ([]streams.Recorded, error)
	AppendToStream(ctx context.Context, streamID string, expected int64, events ...dcb.Event) (streams.Result, error)
}

const (
	orderPlaced    = "OrderPlaced"
	orderPaid      = "OrderPaid"
	orderCancelled = "OrderCancelled"
	orderShipped   = "OrderShipped"
)

// follows lists the events that each event may come after.
var follows = map[string]map[string]bool{
	orderPlaced:    {"": true},
	orderPaid:      {orderPlaced: true},
	orderCancelled: {orderPlaced: true, orderPaid: true},
}

type order struct {
	id      string
	state   string
	version int64
}

func loadOrder(ctx context.Context, store eventStore, id string) (order, error) {
	o := order{id: id, version: streams.NoStream}
	history, err := store.ReadStream(ctx, id, 0)
	for _, e := range history {
		o.state, o.version = e.Type, e.Version
	}
	return o, err
}

func (o order) record(ctx context.Context, store eventStore, eventType string) (streams.Result, error) {
	if !follows[eventType][o.state] {
		return streams.Result{}, fmt.Errorf("%s: %s cannot follow %s", o.id, eventType, o.state)
	}
	event := dcb.Event{Type: eventType, Data: fmt.Appendf(nil, `{"order": %q}`, o.id)}
	return store.AppendToStream(ctx, o.id, o.version, event)
}
