package decide_test

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

type paid struct {
	Account string
	Cents   float64
}

func (paid) EventType() string     { return "Paid" }
func (e paid) EventTags() []string { return []string{"account:" + e.Account} }

func balance(account string) *decide.Projection[float64] {
	return decide.Fold([]string{"account:" + account}, decide.On(func(sum float64, e paid) float64 {
		return sum + e.Cents
	}))
}

func emit(events ...decide.Event) decide.Decision {
	return decide.New(func(*decide.State) ([]decide.Event, error) { return events, nil })
}

func run(t *testing.T, log *dcb.Store, d decide.Decision, options ...decide.Option) dcb.Position {
	t.Helper()
	position, err := decide.Run(t.Context(), log, d, options...)
	pgtest.Must(t, err)
	return position
}

func TestProjectionsShareOneRead(t *testing.T) {
	var reads []int
	_, log := logtest.New(t, dcb.WithObserver(dcb.Observer{Read: func(context.Context) func(int, error) {
		return func(events int, _ error) { reads = append(reads, events) }
	}}))
	run(t, log, emit(paid{"a", 1}, paid{"b", 10}, paid{"a", 2}, paid{"c", 100}, paid{"c", 200}))
	a, b, payments, last := balance("a"), balance("b"), decide.Count[paid]("account:a"), decide.Last[paid]("account:c")
	var saw string
	position := run(t, log, decide.New(func(s *decide.State) ([]decide.Event, error) {
		saw = fmt.Sprint(a.In(s), b.In(s), payments.In(s), last.In(s).Cents)
		return nil, nil
	}, a, b, a, payments, last))
	pgtest.Equal(t, saw, "3 10 2 200")
	pgtest.Equal(t, position, 0)
	pgtest.Equal(t, reads, []int{3, 1})
}

func TestOnlyWhatWasReadConflicts(t *testing.T) {
	_, log := logtest.New(t)
	a, last := balance("a"), decide.Last[paid]("account:b")
	interrupted := func(rivals ...string) (decide.Decision, *[]float64) {
		var seen []float64
		return decide.New(func(s *decide.State) ([]decide.Event, error) {
			if seen = append(seen, a.In(s)); len(seen) <= len(rivals) {
				run(t, log, emit(paid{rivals[len(seen)-1], 1}))
			}
			return []decide.Event{paid{"mine", 0}}, nil
		}, a, last), &seen
	}
	d, seen := interrupted("a", "b", "unrelated")
	pgtest.Equal(t, run(t, log, d), 4)
	pgtest.Equal(t, *seen, []float64{0, 1, 1})

	for _, attempts := range []int{1, 3} {
		d, seen = interrupted("a", "a", "a")
		_, err := decide.Run(t.Context(), log, d, decide.WithAttempts(attempts))
		pgtest.Fails(t, err, dcb.ErrConflict)
		pgtest.Equal(t, len(*seen), attempts)
	}
}

func TestBusinessErrorIsNeverRetried(t *testing.T) {
	_, log := logtest.New(t)
	refusal, calls := fmt.Errorf("no: %w", dcb.ErrConflict), 0
	_, err := decide.Run(t.Context(), log, decide.New(func(*decide.State) ([]decide.Event, error) {
		calls++
		return []decide.Event{paid{}}, refusal
	}))
	pgtest.Fails(t, err, refusal)
	pgtest.Equal(t, []int{calls, len(logtest.All(t, log))}, []int{1, 0})
}

func TestUndecodablePayloadIsNamed(t *testing.T) {
	_, log := logtest.New(t)
	run(t, log, emit(paid{"a", 1}))
	logtest.Append(t, log, []dcb.Event{{Type: "Paid", Tags: []string{"account:a"}, Data: []byte(`{"Cents": "many"}`)}})
	_, err := decide.Run(t.Context(), log,
		decide.New(func(*decide.State) ([]decide.Event, error) { return nil, nil }, balance("a")))
	pgtest.Fails(t, err, nil, `"Paid" event at position 2`)
	bad, _ := errors.AsType[*decide.DecodeError](err)
	pgtest.Equal(t, bad.Position, 2)

	_, err = decide.Decode[paid](dcb.Recorded{Event: dcb.Event{Type: "Other", Data: []byte(`{}`)}})
	pgtest.Fails(t, err, nil, `is for "Paid" events`)
}

type xmlCodec struct{}

func (xmlCodec) Marshal(e decide.Event) ([]byte, error)      { return xml.Marshal(e) }
func (xmlCodec) Unmarshal(data []byte, e decide.Event) error { return xml.Unmarshal(data, e) }

func TestEnvelopeAndCodec(t *testing.T) {
	_, log := logtest.New(t)
	want := dcb.Event{
		ID: uuid.New(), Type: "Paid", Tags: []string{"account:a", "stream:s"},
		Metadata: []byte("m"), OccurredAt: time.Unix(1, 0),
		Data: []byte(`<paid><Account>a</Account><Cents>5</Cents></paid>`),
	}
	inner := decide.Envelope{Event: &paid{"a", 5}, ID: want.ID, Metadata: want.Metadata, OccurredAt: want.OccurredAt}
	run(t, log, emit(&decide.Envelope{Event: inner, Tags: []string{"stream:s"}}), decide.WithCodec(xmlCodec{}))
	stored := logtest.All(t, log)[0]
	pgtest.Equal(t, stored.Event, want)
	got, err := decide.Decode[paid](stored, decide.WithCodec(xmlCodec{}))
	pgtest.Must(t, err)
	pgtest.Equal(t, got, paid{"a", 5})
}

type wrapped struct{ *paid }

func TestMistakesAreErrorsNotPanics(t *testing.T) {
	_, log := logtest.New(t)
	over := func(inputs ...decide.Input) decide.Decision {
		return decide.New(func(*decide.State) ([]decide.Event, error) { return []decide.Event{paid{}}, nil }, inputs...)
	}
	sum := decide.On(func(n int, _ paid) int { return n })
	for cause, d := range map[string]decide.Decision{
		"has no rule":          {},
		"a projection is nil;": over(nil),
		"is nil or has no":     over((*decide.Projection[int])(nil).LastOnly()),
		"has no handler":       over(decide.Fold[int](nil)),
		"has no function":      over(decide.Fold(nil, decide.On[int, paid](nil))),
		"two handlers":         over(decide.Fold(nil, sum, sum)),
		"without a pointer":    over(decide.Count[*paid]()),
		"Envelope cannot":      over(decide.Last[decide.Envelope]()),
		"the tag is empty":     over(decide.Exists[paid]("")),
		"wrapped cannot":       over(decide.Count[wrapped]()),
		"stream id is empty":   emit(decide.Envelope{Event: paid{}, Tags: []string{"stream:"}}),
		"an event is nil":      emit(nil),
		"is nil; give":         emit(decide.Envelope{Event: (*paid)(nil)}),
		"cannot encode":        emit(paid{Cents: math.NaN()}),
		"did not read": decide.New(func(s *decide.State) ([]decide.Event, error) {
			return []decide.Event{paid{Cents: balance("forgotten").In(s)}}, nil
		}),
	} {
		_, err := decide.Run(t.Context(), log, d, nil)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
		_, err = d.Replay(nil)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
	_, err := decide.Run(t.Context(), nil, over())
	pgtest.Fails(t, err, dcb.ErrInvalid)
	pgtest.Equal(t, len(logtest.All(t, log)), 0)
}

func ExampleDecision_Replay() {
	funds := balance("a")
	payAll := decide.New(func(s *decide.State) ([]decide.Event, error) {
		return []decide.Event{paid{"a", -funds.In(s)}}, nil
	}, funds)

	deposit, _ := decide.Encode(paid{"a", 30})
	events, err := payAll.Replay([]dcb.Recorded{{Event: deposit}, {Event: deposit}})
	fmt.Println(string(events[0].Data), err)
	// Output: {"Account":"a","Cents":-60} <nil>
}

func TestUnknownOutcomeOfADecisionCanBeRepeated(t *testing.T) {
	db, healthy := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Second))
	_, err := decide.Run(t.Context(), log, decide.New(func(*decide.State) ([]decide.Event, error) {
		link.DropCommits.Store(1)
		link.Down.Store(true)
		return []decide.Event{paid{"a", 1}}, nil
	}, balance("a")))
	unknown := logtest.Unknown(t, err)
	link.Down.Store(false)
	position, err := unknown.Repeat(t.Context())
	pgtest.Must(t, err)
	all := logtest.All(t, healthy)
	pgtest.Equal(t, []int{int(position), len(all)}, []int{1, 1})
	pgtest.Equal(t, all[0].ID, unknown.IDs[0])
}
