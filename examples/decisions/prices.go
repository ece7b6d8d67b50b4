package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
)

// A cart is sold at the prices that the customer saw, if each of them held at some time in the last ten minutes.

type (
	priceSet struct {
		Product string
		Cents   int
	}
	cartSold struct{ Cents map[string]int }
)

func (priceSet) EventType() string { return "PriceSet" }
func (cartSold) EventType() string { return "CartSold" }

func (e priceSet) EventTags() []string { return []string{"product:" + e.Product} }

func (e cartSold) EventTags() (tags []string) {
	for product := range e.Cents {
		tags = append(tags, "product:"+product)
	}
	return tags
}

var errWrongPrice = errors.New("the price is out of date")

// pricesSince lists the price that held at a time, and all that were set later.
func pricesSince(product string, since time.Time) *decide.Projection[[]int] {
	tags := []string{"product:" + product}
	return decide.Fold(tags, decide.OnRecorded(func(prices []int, e priceSet, r dcb.Recorded) []int {
		if r.OccurredAt.Before(since) {
			prices = nil
		}
		return append(prices, e.Cents)
	}))
}

func setPrice(product string, cents int) decide.Decision {
	return decide.New(func(*decide.State) ([]decide.Event, error) {
		return []decide.Event{priceSet{product, cents}}, nil
	})
}

func sell(cart map[string]int, now time.Time) decide.Decision {
	var inputs []decide.Input
	honoured := map[string]*decide.Projection[[]int]{}
	for product := range cart {
		honoured[product] = pricesSince(product, now.Add(-10*time.Minute))
		inputs = append(inputs, honoured[product])
	}
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		for _, product := range slices.Sorted(maps.Keys(cart)) {
			if !slices.Contains(honoured[product].In(s), cart[product]) {
				return nil, fmt.Errorf("%s: %w", product, errWrongPrice)
			}
		}
		return []decide.Event{cartSold{cart}}, nil
	}, inputs...)
}
