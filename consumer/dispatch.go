package consumer

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
)

// A Route handles one Go type of event, under its name and its former ones. Make one with [On].
type Route struct {
	types   []string
	handle  Handler
	invalid error
}

// On returns the Route for events of the type E. The options are those of [decide.Decode].
// An event that does not decode fails with a [*decide.DecodeError], as if the handler had returned it.
func On[E decide.Event](
	handle func(ctx context.Context, tx pgx.Tx, event E, stored dcb.Recorded) error, options ...decide.Option,
) Route {
	if handle == nil {
		return Route{}
	}
	types, err := decide.Types[E]()
	return Route{types, func(ctx context.Context, tx pgx.Tx, stored dcb.Recorded) error {
		event, err := decide.Decode[E](stored, options...)
		if err != nil {
			return err
		}
		return handle(ctx, tx, event, stored)
	}, err}
}

// Dispatch returns what [Run] needs to give each event to its route: a query of one item with the routes' types,
// and a handler, which passes over events of any other. It fails with [dcb.ErrInvalid] if there is no route, one
// is not valid, or two take the same type.
func Dispatch(routes ...Route) (dcb.Query, Handler, error) {
	if len(routes) == 0 {
		return nil, nil, fmt.Errorf("%w: there are no routes; give Dispatch at least one", dcb.ErrInvalid)
	}
	var types []string
	handlers := map[string]Handler{}
	for _, route := range routes {
		switch {
		case route.invalid != nil:
			return nil, nil, route.invalid
		case route.handle == nil:
			return nil, nil, fmt.Errorf("%w: a route has no function; make it with consumer.On", dcb.ErrInvalid)
		}
		for _, name := range route.types {
			if handlers[name] != nil {
				return nil, nil, fmt.Errorf("%w: there are two routes for %q; merge them", dcb.ErrInvalid, name)
			}
			types, handlers[name] = append(types, name), route.handle
		}
	}
	return dcb.Query{{Types: types}}, func(ctx context.Context, tx pgx.Tx, stored dcb.Recorded) error {
		if handle := handlers[stored.Type]; handle != nil {
			return handle(ctx, tx, stored)
		}
		return nil
	}, nil
}
