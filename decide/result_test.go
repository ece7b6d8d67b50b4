package decide_test

import (
	"errors"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func appended[E decide.Event](t *testing.T, r decide.Result) []E {
	t.Helper()
	events, err := decide.Appended[E](r)
	pgtest.Must(t, err)
	return events
}

func TestResultIsOfTheAttemptThatWasStored(t *testing.T) {
	_, log := logtest.New(t)
	count, xml := decide.Count[paid](), decide.WithCodec(xmlCodec{})
	r, err := decide.Execute(t.Context(), log, decide.New(func(s *decide.State) ([]decide.Event, error) {
		if count.In(s) == 0 {
			run(t, log, emit(paid{}))
		}
		return []decide.Event{&paid{"a", float64(count.In(s))}, underFormerName("ada")}, nil
	}, count), xml)
	pgtest.Must(t, err)
	pgtest.Equal(t, r.Position, 3)
	pgtest.Equal(t, appended[paid](t, r), []paid{{"a", 1}})
	pgtest.Equal(t, appended[registered](t, r), []registered{{"ada"}})

	r, err = decide.Execute(t.Context(), log, emit())
	pgtest.Must(t, err)
	pgtest.Equal(t, len(r.Events)+int(r.Position), 0)

	r, err = decide.Execute(t.Context(), log, decide.New(func(*decide.State) ([]decide.Event, error) {
		run(t, log, emit(paid{}))
		return []decide.Event{paid{}}, nil
	}, count), decide.WithAttempts(1))
	pgtest.Fails(t, err, dcb.ErrConflict)
	pgtest.Equal(t, len(r.Events), 0)
}

func TestResultOfARepeatIsWhatWasStoredFirst(t *testing.T) {
	_, log := logtest.New(t)
	count, first, second := decide.Count[paid](), uuid.New(), uuid.New()
	d := decide.New(func(s *decide.State) ([]decide.Event, error) {
		return []decide.Event{
			decide.Envelope{Event: paid{"a", float64(count.In(s))}, ID: first},
			decide.Envelope{Event: paid{"b", float64(count.In(s))}, ID: second},
		}, nil
	}, count)
	for range 2 {
		r, err := decide.Execute(t.Context(), log, d)
		pgtest.Must(t, err)
		pgtest.Equal(t, r.Position, 2)
		pgtest.Equal(t, appended[paid](t, r), []paid{{"a", 0}, {"b", 0}})
		run(t, log, emit(paid{}))
	}
}

func TestResultOfAnUnknownOutcomeHasTheEvents(t *testing.T) {
	db, _ := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Second))
	link.DropCommits.Store(1)
	link.Down.Store(true)
	r, err := decide.Execute(t.Context(), log, emit(paid{"a", 1}))
	pgtest.Equal(t, errors.Is(err, dcb.ErrOutcomeUnknown), true)
	pgtest.Equal(t, r.Position, 0)
	pgtest.Equal(t, appended[paid](t, r), []paid{{"a", 1}})
}
