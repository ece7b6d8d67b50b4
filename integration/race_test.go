package integration_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

const racers = 16

// severalStores opens one log four times, as four processes would, with different default isolation levels.
func severalStores(t *testing.T) []*dcb.Store {
	t.Helper()
	db, first := logtest.New(t)
	return []*dcb.Store{
		first,
		logtest.Open(t, db.NewPool("pool_max_conns", "1")),
		logtest.Open(t, db.NewPool("default_transaction_isolation", "serializable")),
		logtest.Open(t, db.NewPool("default_query_exec_mode", "simple_protocol")),
	}
}

func TestExactlyOneRacerWinsEachRound(t *testing.T) {
	logs := severalStores(t)
	const rounds = 50
	for round := range rounds {
		errs := logtest.Race(racers, func(i int) (err error) {
			log, tag := logs[i%len(logs)], streams.Tag("seat")
			if i < racers/2 {
				_, err = streams.New(log).AppendToStream(t.Context(), "seat", int64(round-1),
					logtest.Events("Taken")...)
			} else {
				_, err = log.Append(t.Context(), logtest.Events("Taken", tag),
					dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{tag}}}, After: dcb.Position(round)})
			}
			return err
		})
		winners := 0
		for _, err := range errs {
			if err == nil {
				winners++
			} else {
				pgtest.Fails(t, err, dcb.ErrConflict)
			}
		}
		pgtest.Equal(t, winners, 1)
	}
	pgtest.Equal(t, len(logtest.All(t, logs[0])), rounds)
}

func TestDisjointWritersNeverFail(t *testing.T) {
	logs := severalStores(t)
	const each = 50
	pgtest.Must(t, errors.Join(logtest.Race(racers, func(i int) (err error) {
		tag := fmt.Sprint("writer:", i)
		condition := dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{tag}}}}
		for n := 0; n < each && err == nil; n++ {
			condition.After, err = logs[i%len(logs)].Append(t.Context(), logtest.Events("E", tag), condition)
		}
		return err
	})...))
	all := logtest.All(t, logs[0])
	pgtest.Equal(t, len(all), racers*each)
	pgtest.Equal(t, all[len(all)-1].Position, racers*each)
}

// claim is what a writer saw before it appended.
type claim struct {
	Query dcb.Query
	Count int
}

func randomItem(r *rand.Rand) (item dcb.Item) {
	for range r.IntN(3) {
		item.Types = append(item.Types, fmt.Sprint("T", r.IntN(6)))
	}
	for len(item.Types)+len(item.Tags) == 0 || r.IntN(1+2*len(item.Tags)) == 0 && r.IntN(8) > 0 {
		item.Tags = append(item.Tags, fmt.Sprint("t", r.IntN(8)))
	}
	return item
}

// randomDecision reads by a random query, and returns events whose first holds the claim.
func randomDecision(ctx context.Context, log *dcb.Store, r *rand.Rand) ([]dcb.Event, dcb.Condition, error) {
	var (
		saw   claim
		after dcb.Position
	)
	for range 1 + r.IntN(3) {
		saw.Query = append(saw.Query, randomItem(r))
	}
	for e, err := range log.Read(ctx, saw.Query) {
		if err != nil {
			return nil, dcb.Condition{}, err
		}
		saw.Count, after = saw.Count+1, e.Position
	}
	events := make([]dcb.Event, 1+r.IntN(2))
	for i := range events {
		events[i] = dcb.Event{Type: fmt.Sprint("T", r.IntN(6)),
			Tags: []string{fmt.Sprint("t", r.IntN(8)), fmt.Sprint("t", r.IntN(8))}}
	}
	var err error
	events[0].Metadata, err = json.Marshal(saw)
	return events, dcb.Condition{FailIfMatch: saw.Query, After: after}, err
}

// replayClaims checks that each claim was true where its event stands, and that positions and versions
// are consecutive. It returns the number of claims.
func replayClaims(t *testing.T, all []dcb.Recorded) (claims int64) {
	t.Helper()
	next := map[string]int64{}
	for i, e := range all {
		pgtest.Equal(t, e.Position, dcb.Position(i+1))
		for _, v := range e.Versions {
			pgtest.Equal(t, v.Version, next[v.Tag])
			next[v.Tag]++
		}
		if e.Metadata == nil {
			continue
		}
		var saw claim
		pgtest.Must(t, json.Unmarshal(e.Metadata, &saw))
		pgtest.Equal(t, len((&model{events: all[:i]}).read(saw.Query, 0)), saw.Count)
		claims++
	}
	return claims
}

// Counting catches an event that committed late, below a position that the writer had already seen.
func TestEveryDecisionSawAllThatPrecedesIt(t *testing.T) {
	logs := severalStores(t)
	const each = 60
	var accepted, refused atomic.Int64
	pgtest.Must(t, errors.Join(logtest.Race(racers, func(i int) error {
		r := rand.New(rand.NewPCG(1, uint64(i)))
		for range each {
			events, condition, err := randomDecision(t.Context(), logs[i%len(logs)], r)
			if err == nil {
				_, err = logs[i%len(logs)].Append(t.Context(), events, condition)
			}
			switch {
			case err == nil:
				accepted.Add(1)
			case errors.Is(err, dcb.ErrConflict):
				refused.Add(1)
			default:
				return err
			}
		}
		return nil
	})...))

	claims := replayClaims(t, logtest.All(t, logs[0]))
	pgtest.Equal(t, claims, accepted.Load())
	if claims < each || refused.Load() == 0 {
		t.Fatalf("%d appends were accepted and %d refused: too little contention or too much to prove anything", claims,
			refused.Load())
	}
}

func TestCancelledAppendsReportTheTruth(t *testing.T) {
	logs := severalStores(t)
	const each = 40
	outcomes := make([]error, racers*each)
	logtest.Race(racers, func(i int) error {
		r := rand.New(rand.NewPCG(2, uint64(i)))
		for n := i * each; n < (i+1)*each; n++ {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(r.IntN(10_000))*time.Microsecond)
			_, outcomes[n] = logs[i%len(logs)].Append(ctx, logtest.Events(fmt.Sprint(n)))
			cancel()
		}
		return nil
	})
	stored := map[string]int{}
	for _, e := range logtest.All(t, logs[0]) {
		stored[e.Type]++
	}
	for n, err := range outcomes {
		switch times := stored[fmt.Sprint(n)]; {
		case err == nil:
			pgtest.Equal(t, times, 1)
		case errors.Is(err, dcb.ErrOutcomeUnknown):
			pgtest.Equal(t, times <= 1, true)
		default:
			pgtest.Fails(t, err, context.DeadlineExceeded)
			pgtest.Equal(t, times, 0)
		}
	}
}
