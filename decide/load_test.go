package decide_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func afterRead(done func(events int)) dcb.Option {
	return dcb.WithObserver(dcb.Observer{Read: func(context.Context) func(int, error) {
		return func(events int, _ error) { done(events) }
	}})
}

func TestExistsReadsLittle(t *testing.T) {
	var reads []int
	_, log := logtest.New(t, afterRead(func(events int) { reads = append(reads, events) }))
	run(t, log, emit(slices.Repeat([]decide.Event{paid{"a", 1}}, 500)...))
	run(t, log, emit(paid{"b", 1}, paid{"c", 1}, paid{"d", 1}))
	for accounts, want := range map[string]struct {
		found string
		reads []int
	}{
		"a": {"a", []int{1}}, "x": {"", []int{0}}, "xyz": {"", []int{0}}, "bcd": {"bcd", []int{3}},
		"xbd": {"bd", []int{2}}, "dxa": {"da", []int{3, 1}}, "aa": {"aa", []int{2}},
	} {
		var inputs []decide.Input
		for _, account := range accounts {
			inputs = append(inputs, decide.Exists[paid]("account:"+string(account)))
		}
		found := ""
		reads = nil
		run(t, log, decide.New(func(s *decide.State) ([]decide.Event, error) {
			for i, input := range inputs {
				if input.(*decide.Projection[bool]).In(s) {
					found += accounts[i : i+1]
				}
			}
			return nil, nil
		}, inputs...))
		pgtest.Equal(t, found, want.found)
		pgtest.Equal(t, reads, want.reads)
	}
}

func TestExistsConflictsExactlyAmongOtherProjections(t *testing.T) {
	// The rival comes after each read in turn: the fold's, the two of Exists, and the last event's.
	for at := 1; at <= 4; at++ {
		db, rivals := logtest.New(t)
		run(t, rivals, emit(paid{"taken", 1}, paid{"taken", 1}, paid{"taken", 1}, paid{"sum", 1}))
		for _, rival := range []string{"unrelated", "taken", "free", "sum", "last"} {
			reads := 0
			log := logtest.Open(t, db.Pool, afterRead(func(int) {
				if reads++; reads == at {
					run(t, rivals, emit(paid{rival, 1}))
				}
			}))
			free := decide.Exists[paid]("account:free")
			_, err := decide.Run(t.Context(), log, decide.New(func(s *decide.State) ([]decide.Event, error) {
				if rival == "free" {
					pgtest.Equal(t, free.In(s), false)
				}
				return []decide.Event{paid{"mine", 1}}, nil
			}, decide.Exists[paid]("account:taken"), free, balance("sum"), decide.Last[paid]("account:last")),
				decide.WithAttempts(1))
			if pgtest.Equal(t, reads, 4); rival == "unrelated" {
				pgtest.Must(t, err)
			} else {
				pgtest.Fails(t, err, dcb.ErrConflict)
			}
		}
	}
}

func TestRestoreBetweenReadsBeginsAgain(t *testing.T) {
	db, log := logtest.New(t)
	run(t, log, emit(paid{"a", 1}, paid{"a", 10}))
	reads, funds := 0, balance("a")
	log = logtest.Open(t, db.Pool, afterRead(func(int) {
		if reads++; reads == 1 {
			logtest.Rewind(db, 1, "")
		}
	}))
	run(t, log, decide.New(func(s *decide.State) ([]decide.Event, error) {
		pgtest.Equal(t, funds.In(s), 1)
		return nil, nil
	}, funds, decide.Exists[paid]()))
}

func TestInitialValueIsFreshForEachAttempt(t *testing.T) {
	_, log := logtest.New(t)
	run(t, log, emit(paid{"a", 1}))
	sums := decide.Fold(nil, decide.On(func(m map[string]float64, e paid) map[string]float64 {
		m[e.Account] += e.Cents
		return m
	})).Initially(func() map[string]float64 { return map[string]float64{"a": 100} })
	last := sums.LastOnly()
	var saw []string
	run(t, log, decide.New(func(s *decide.State) ([]decide.Event, error) {
		if saw = append(saw, fmt.Sprint(sums.In(s)["a"], last.In(s)["a"])); len(saw) == 1 {
			run(t, log, emit(paid{"a", 2}))
		}
		return []decide.Event{paid{}}, nil
	}, sums, last))
	pgtest.Equal(t, saw, []string{"101 101", "103 102"})
}
