package consumer_test

import (
	"context"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func ignore[E decide.Event](context.Context, pgx.Tx, E, dcb.Recorded) error { return nil }

type added struct{ left }

func (added) EventType() string { return "com.acme.MemberAdded" }

func TestMistakenRoutes(t *testing.T) {
	for cause, routes := range map[string][]consumer.Route{
		"no routes":                             nil,
		"has no function":                       {consumer.On[joined](nil)},
		"without a pointer":                     {consumer.On(ignore[*joined])},
		`two routes for "com.acme.MemberAdded"`: {consumer.On(ignore[joined]), consumer.On(ignore[added])},
	} {
		_, _, err := consumer.Dispatch(routes...)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
}

type lenient struct{ decide.Codec }

func (lenient) Unmarshal([]byte, decide.Event) error { return nil }

func TestRoutesDecodeTheirOwnEvents(t *testing.T) {
	query, handle, err := consumer.Dispatch(
		consumer.On(ignore[joined]), consumer.On(ignore[left], decide.WithCodec(lenient{})))
	pgtest.Must(t, err)
	pgtest.Equal(t, query, dcb.Query{{Types: []string{"Joined", "com.acme.MemberAdded", "Left"}}})
	for eventType, fails := range map[string]bool{"Joined": true, "Left": false, "Other": false} {
		err := handle(t.Context(), nil, dcb.Recorded{Event: dcb.Event{Type: eventType, Data: []byte("no JSON")}})
		pgtest.Equal(t, errors.As(err, new(*decide.DecodeError)), fails)
	}
}
