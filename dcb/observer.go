package dcb

import (
	"context"
	"time"
)

// Observer has hooks for tracing and metrics; package telemetry fills them for OpenTelemetry.
// Any may be nil. They are called concurrently, and must not block or call the Store.
type Observer struct {
	// Append is called as an append begins. It returns a function to call with the append's error or nil.
	Append func(ctx context.Context, events int) (done func(err error))
	// Read is called as a [Store.Read] loop begins. It returns a function to call as that ends.
	Read func(ctx context.Context) (done func(events int, err error))
	// Group is called for each group of appends that was judged, with how long its transaction waited for the gate.
	Group func(appends int, gateWait time.Duration)
}

// WithObserver sets the store's hooks.
func WithObserver(o Observer) Option { return func(c *config) { c.observer = o } }

// observeAppend returns a function to defer, which takes where the append's error will be.
func (s *shared) observeAppend(ctx context.Context, events int) func(*error) {
	if s.observer.Append == nil {
		return func(*error) {}
	}
	done := s.observer.Append(ctx, events)
	return func(err *error) { done(*err) }
}

func (s *shared) observeGroup(appends int, gateWait time.Duration) {
	if s.observer.Group != nil {
		s.observer.Group(appends, gateWait)
	}
}
