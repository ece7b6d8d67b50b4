package decide

import (
	"context"
	"errors"
	"fmt"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/option"
)

// An Option adjusts how decisions run and events are encoded.
type Option func(*config)

type config struct {
	attempts int
	codec    Codec
}

func newConfig(options []Option) config {
	c := option.Apply(config{attempts: 10}, options)
	if c.codec == nil {
		c.codec = jsonCodec{}
	}
	return c
}

// WithAttempts bounds how often [Run] decides. The default is 10, 1 fails fast, and below that Run
// fails with [dcb.ErrInvalid].
func WithAttempts(n int) Option { return func(c *config) { c.attempts = n } }

// WithCodec replaces JSON. A nil codec is JSON.
func WithCodec(codec Codec) Option { return func(c *config) { c.codec = codec } }

// Run reads the decision's events, calls its rule, and appends the result unless an event that one of
// its projections matches has arrived since. Then it pauses for a random moment and begins again. It
// returns the last position appended, or 0 if the rule gave no events. [Execute] also returns the events.
//
// The rule's error is returned as it is, and never retried. Run also fails with [dcb.ErrConflict] when the
// attempts run out, with a [*DecodeError], and as [dcb.Store.Read] and [dcb.Store.Append] do.
// After a [*dcb.OutcomeUnknownError], use its Repeat: another Run could apply the decision twice.
func Run(ctx context.Context, log *dcb.Store, d Decision, options ...Option) (position dcb.Position, err error) {
	r, err := newConfig(options).run(ctx, log, d)
	return r.Position, err
}

// run returns the events of the last append that it tried.
func (c config) run(ctx context.Context, log *dcb.Store, d Decision) (r Result, err error) {
	if log == nil || c.attempts < 1 {
		return r, fmt.Errorf("%w: Run needs a log, and 1 or more attempts", dcb.ErrInvalid)
	}
	err = backoff.Retry(ctx, c.attempts, func() (conflict bool, err error) {
		r = Result{codec: c.codec}
		s, err := d.begin()
		if err != nil {
			return false, err
		}
		conditions, err := s.load(ctx, log, c.codec)
		if err != nil {
			return errors.Is(err, dcb.ErrConflict), err
		}
		events, err := d.conclude(s, c)
		if err != nil || len(events) == 0 {
			return false, err
		}
		r.Events = events
		r.Position, err = log.Append(ctx, events, conditions...)
		return errors.Is(err, dcb.ErrConflict), err
	})
	return r, err
}
