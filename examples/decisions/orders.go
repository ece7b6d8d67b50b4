package main

import (
	"errors"

	"github.com/tributary/tributary/decide"
)

// A form that is sent twice places one order. The client makes up a token for the form, and the server the order's id.

type orderPlaced struct{ Order, Token string }

func (orderPlaced) EventType() string     { return "OrderPlaced" }
func (e orderPlaced) EventTags() []string { return []string{"order:" + e.Order, "token:" + e.Token} }

var errSentTwice = errors.New("the form has been sent before")

func placeOrder(order, token string) decide.Decision {
	seen := decide.Exists[orderPlaced]("token:" + token)
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		if seen.In(s) {
			return nil, errSentTwice
		}
		return []decide.Event{orderPlaced{order, token}}, nil
	}, seen)
}
