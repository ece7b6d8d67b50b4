package integration_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

// storm is writers of both APIs and a subscriber, at work on a new log while a test causes faults.
type storm struct {
	t    *testing.T
	rand *rand.Rand
	// impatient writers cancel their appends at random moments.
	impatient atomic.Bool

	writers  sync.WaitGroup
	ending   atomic.Bool
	accepted atomic.Int64
	mu       sync.Mutex
	attempts []attempt

	unsubscribe func()
	delivered   []uuid.UUID
}

type attempt struct {
	ids      []uuid.UUID
	position dcb.Position
	err      error
}

// newStorm spreads eight writers over the stores. The first also has the subscriber.
func newStorm(t *testing.T, logs ...*dcb.Store) *storm {
	t.Helper()
	s := &storm{t: t, rand: rand.New(rand.NewPCG(seed(t), 0))}
	for i := range 8 {
		r := rand.New(rand.NewPCG(seed(t), uint64(i+1)))
		s.writers.Go(func() {
			for !s.ending.Load() {
				s.write(logs[i%len(logs)], r)
				time.Sleep(time.Duration(r.IntN(4000)) * time.Microsecond)
			}
		})
	}
	ctx, cancel := context.WithCancel(context.Background())
	var subscriber sync.WaitGroup
	subscriber.Go(func() {
		for e, err := range logs[0].Subscribe(ctx, dcb.All(), 0) {
			if err != nil && ctx.Err() == nil {
				t.Errorf("the subscription ended: %v", err)
			}
			s.mu.Lock()
			if err == nil {
				s.delivered = append(s.delivered, e.ID)
			}
			s.mu.Unlock()
		}
	})
	s.unsubscribe = func() {
		cancel()
		subscriber.Wait()
	}
	t.Cleanup(func() {
		s.calm()
		s.unsubscribe()
	})
	return s
}

func (s *storm) write(log *dcb.Store, r *rand.Rand) {
	ctx, stream := context.Background(), fmt.Sprint(r.IntN(5))
	events, condition, err := randomDecision(ctx, log, r)
	version := streams.Any
	if err == nil {
		version, err = streams.New(log).CurrentVersion(ctx, stream)
	}
	if err != nil {
		s.tolerate(err)
		return
	}
	var a attempt
	for i := range events {
		events[i].ID = uuid.New()
		a.ids = append(a.ids, events[i].ID)
	}
	if s.impatient.Load() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(r.IntN(10_000))*time.Microsecond)
		defer cancel()
	}
	if r.IntN(2) == 0 {
		a.position, a.err = log.Append(ctx, events, condition)
	} else {
		var result streams.Result
		events[0].Metadata = nil
		result, a.err = streams.New(log).AppendToStream(ctx, stream, version, events...)
		a.position = result.Position
	}
	// Some find out what became of their append, and the audit holds them to the answer.
	if unknown, ok := errors.AsType[*dcb.OutcomeUnknownError](a.err); ok && r.IntN(2) == 0 {
		a.position, a.err = unknown.Repeat(context.Background())
	}
	if a.err == nil {
		s.accepted.Add(1)
	}
	s.tolerate(a.err)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.attempts = append(s.attempts, a)
}

// tolerate fails the test on an error that no fault explains.
func (s *storm) tolerate(err error) {
	expected := err == nil || sqlstate.Passing(err) && !sqlstate.Is(err, sqlstate.ClassRollback)
	for _, known := range []error{
		dcb.ErrConflict, dcb.ErrOutcomeUnknown, dcb.ErrGateTimeout, context.DeadlineExceeded,
	} {
		expected = expected || errors.Is(err, known)
	}
	if !expected {
		s.t.Errorf("a writer failed: %v", err)
	}
}

// progress waits for some more appends, and then a random moment.
func (s *storm) progress() {
	s.t.Helper()
	before := s.accepted.Load()
	pgtest.Await(s.t, "appends", func() bool { return s.accepted.Load() >= before+15 || s.t.Failed() })
	time.Sleep(time.Duration(s.rand.IntN(20_000)) * time.Microsecond)
}

// suffer causes a fault some number of times, with progress before, between and after.
func (s *storm) suffer(times int, fault func()) *storm {
	s.t.Helper()
	for range times * effort(s.t) {
		s.progress()
		fault()
	}
	s.progress()
	return s
}

func (s *storm) calm() {
	s.ending.Store(true)
	s.writers.Wait()
}

// audit ends the storm and checks the log, which it reads through a store that has met no fault.
func (s *storm) audit(log *dcb.Store) {
	t := s.t
	t.Helper()
	s.calm()
	// Passing the gate waits out any append whose caller gave up on it.
	last := logtest.Append(t, log, logtest.Events("End"))
	all := pgtest.Collect(t, log.Read(t.Context(), dcb.All(), dcb.Before(last+1)))
	replayClaims(t, all)

	at, ids := map[uuid.UUID]dcb.Position{}, []uuid.UUID{}
	for _, e := range all {
		at[e.ID], ids = e.Position, append(ids, e.ID)
	}
	accounted, unknown := 1, 0
	for _, a := range s.attempts {
		end := a.position
		if errors.Is(a.err, dcb.ErrOutcomeUnknown) {
			end, unknown = at[a.ids[len(a.ids)-1]], unknown+1
		}
		for i, id := range a.ids {
			want := dcb.Position(0)
			if end > 0 {
				want, accounted = end-dcb.Position(len(a.ids)-1-i), accounted+1
			}
			if at[id] != want {
				t.Fatalf("an event is at position %d, not %d, after its append returned %d, %v", at[id], want,
					a.position, a.err)
			}
		}
	}
	pgtest.Equal(t, len(all), accounted)

	pgtest.Await(t, "the subscriber", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return len(s.delivered) >= len(ids) || t.Failed()
	})
	s.unsubscribe()
	pgtest.Equal(t, s.delivered[:len(ids)], ids)
	t.Logf("%d appends: %d accepted, %d of unknown outcome", len(s.attempts), s.accepted.Load(), unknown)
}
