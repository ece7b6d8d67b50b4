// Package decidetest tests decisions without a database:
//
//	decidetest.Given(t, CourseDefined{"c1", 1}, StudentSubscribed{"c1", "s1"}).
//		When(subscribe("c1", "s2")).
//		ThenError(ErrCourseFull)
//
// Events go through the codec, as they would in a log. Tag rules are not applied:
// add their tags with a [decide.Envelope].
package decidetest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/stream"
)

// History is the events before a decision.
type History struct {
	tb     testing.TB
	events []decide.Event
}

// Given starts a test with events in the log. Those without a time of their own have just happened.
func Given(tb testing.TB, events ...decide.Event) History {
	tb.Helper()
	return History{tb, events}
}

// Outcome is what a decision came to. A test must end with [Outcome.Then] or [Outcome.ThenError], or it fails.
type Outcome struct {
	tb      testing.TB
	options []decide.Option
	events  []dcb.Event
	err     error
	checked bool
}

// When makes the decision. It fails the test if a given event cannot be encoded.
func (h History) When(d decide.Decision, options ...decide.Option) *Outcome {
	h.tb.Helper()
	o := &Outcome{tb: h.tb, options: options}
	history := record(o.encode(h.events))
	o.events, o.err = d.Replay(history, options...)
	h.tb.Cleanup(func() {
		if !o.checked {
			h.tb.Errorf("When has no Then or ThenError, so nothing was checked")
		}
	})
	return o
}

// record gives events what a new log would.
func record(events []dcb.Event) (history []dcb.Recorded) {
	now, next := time.Now(), map[string]int64{}
	for i, e := range events {
		e.ID, e.OccurredAt = cmp.Or(e.ID, uuid.New()), cmp.Or(e.OccurredAt, now).UTC().Truncate(time.Microsecond)
		r := dcb.Recorded{Event: e, Position: dcb.Position(i + 1), RecordedAt: e.OccurredAt}
		for n, tag := range e.Tags {
			if strings.HasPrefix(tag, stream.Prefix) && slices.Index(e.Tags, tag) == n {
				r.Versions = append(r.Versions, dcb.TagVersion{Tag: tag, Version: next[tag]})
				next[tag]++
			}
		}
		r.Tags = tagSet(e)
		history = append(history, r)
	}
	return history
}

func tagSet(e dcb.Event) []string { return slices.Compact(slices.Sorted(slices.Values(e.Tags))) }

// Then fails the test unless the decision gave exactly these events, which may be none. Ids, times and
// metadata are compared only where an expected [decide.Envelope] has them.
func (o *Outcome) Then(events ...decide.Event) {
	o.tb.Helper()
	o.checked = true
	want := o.encode(events)
	if o.err != nil {
		o.tb.Errorf("the decision failed: %v\nwant:\n%s", o.err, diff(want, nil))
	} else if !slices.EqualFunc(want, o.events, same) {
		o.tb.Errorf("the decision gave other events (-want +got):\n%s", diff(want, o.events))
	}
}

// ThenError fails the test unless the decision failed with an error that matches target, by [errors.Is].
func (o *Outcome) ThenError(target error) {
	o.tb.Helper()
	o.checked = true
	if o.err == nil {
		o.tb.Errorf("want the error: %v\nbut the decision gave %d events:\n%s", target, len(o.events),
			diff(nil, o.events))
	} else if !errors.Is(o.err, target) {
		o.tb.Errorf("want the error: %v\n got the error: %v", target, o.err)
	}
}

func (o *Outcome) encode(events []decide.Event) (encoded []dcb.Event) {
	o.tb.Helper()
	for i, event := range events {
		e, err := decide.Encode(event, o.options...)
		if err != nil {
			o.tb.Fatalf("event %d: %v", i, err)
		}
		encoded = append(encoded, e)
	}
	return encoded
}

func same(want, got dcb.Event) bool { return describe(want, want) == describe(got, want) }

// describe shows an event in one line, with the optional parts that the model has.
func describe(e, model dcb.Event) string {
	line := fmt.Sprintf("%s %s tags=%q", e.Type, text(e.Data), tagSet(e))
	if model.ID != uuid.Nil {
		line += " id=" + e.ID.String()
	}
	if !model.OccurredAt.IsZero() {
		line += " at=" + e.OccurredAt.UTC().Format(time.RFC3339Nano)
	}
	if model.Metadata != nil {
		line += " metadata=" + text(e.Metadata)
	}
	return line
}

func text(data []byte) string {
	if !utf8.Valid(data) || bytes.ContainsFunc(data, unicode.IsControl) {
		return fmt.Sprintf("%q", data)
	}
	return string(data)
}

func diff(want, got []dcb.Event) string {
	var b strings.Builder
	for i := range max(len(want), len(got)) {
		switch {
		case i >= len(got):
			fmt.Fprintln(&b, "-", describe(want[i], want[i]))
		case i >= len(want):
			fmt.Fprintln(&b, "+", describe(got[i], got[i]))
		case same(want[i], got[i]):
			fmt.Fprintln(&b, " ", describe(want[i], want[i]))
		default:
			fmt.Fprintf(&b, "- %s\n+ %s\n", describe(want[i], want[i]), describe(got[i], want[i]))
		}
	}
	return b.String()
}
