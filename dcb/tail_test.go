package dcb_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// crowd starts subscriptions that match nothing, and waits until they ride the tail. It returns how each ends.
func crowd(t *testing.T, log *dcb.Store, n int) <-chan error {
	t.Helper()
	ends := make(chan error, n)
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	for i := range n {
		wg.Go(func() { ends <- readError(log.Subscribe(t.Context(), tagged(fmt.Sprint("idle:", i)), 0)) })
	}
	pgtest.Await(t, "the subscriptions to ride", func() bool {
		logtest.Append(t, log, logtest.Events("Stir"))
		return log.Riding() == n
	})
	return ends
}

func TestIdleSubscriptionsShareOneRead(t *testing.T) {
	db, _ := logtest.New(t)
	config, spy := db.Pool.Config(), new(pageSpy)
	config.ConnConfig.Tracer = spy
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	t.Cleanup(pool.Close)
	log := logtest.Open(t, pool)
	crowd(t, log, 100)

	before := spy.batches.Load()
	for range 50 {
		logtest.Append(t, log, logtest.Events("E"))
	}
	if n := spy.batches.Load() - before; n > 100 {
		t.Errorf("50 appends made 100 subscriptions read %d times", n)
	}
}

func TestSubscriptionsOnTheTailGetWhatAReadDoes(t *testing.T) {
	_, log := logtest.New(t)
	crowd(t, log, 4)
	random := rand.New(rand.NewPCG(7, 7))
	some := func(prefix string, most int) (names []string) {
		for range random.IntN(most + 1) {
			names = append(names, fmt.Sprint(prefix, random.IntN(4)))
		}
		return names
	}
	var (
		wg      sync.WaitGroup
		queries = make([]dcb.Query, 30)
		got     = make([][]dcb.Position, len(queries))
		// The first subscriber stalls until the tail has passed it by.
		written = make(chan struct{})
	)
	for i := range queries {
		queries[i] = dcb.Query{{Types: []string{"End"}}}
		for range 1 + random.IntN(2) {
			queries[i] = append(queries[i], dcb.Item{Types: some("T", 2), Tags: some("tag", 2)})
		}
		wg.Go(func() {
			for e, err := range log.Subscribe(t.Context(), queries[i], 0) {
				if got[i] = append(got[i], e.Position); err != nil || e.Type == "End" {
					return
				}
				if e.Type != "Stir" && string(e.Data) != "mine" {
					t.Errorf("event %d has the data %q", e.Position, e.Data)
				}
				if clear(e.Data); i == 0 && len(got[i]) == 20 {
					<-written
				}
			}
		})
	}
	for round := range 110 {
		events := make([]dcb.Event, 1+random.IntN(3)+round/100*900)
		for i := range events {
			events[i] = dcb.Event{Type: fmt.Sprint("T", random.IntN(4)), Tags: some("tag", 3), Data: []byte("mine")}
		}
		logtest.Append(t, log, events)
	}
	logtest.Append(t, log, logtest.Events("End"))
	close(written)
	wg.Wait()
	for i, query := range queries {
		pgtest.Equal(t, got[i], positions(t, log.Read(t.Context(), query)))
	}
}

func TestSubscriptionsOnTheTailEndAsOthersDo(t *testing.T) {
	for want, change := range map[error]func(*pgtest.DB){
		dcb.ErrHistoryChanged: func(db *pgtest.DB) { logtest.Rewind(db, 0, "") },
		dcb.ErrTagIncomplete: func(db *pgtest.DB) {
			db.Exec(`INSERT INTO dcb.tag_rules (rule, key, path, history_end) VALUES ('idle=$.x', 'idle', '$.x', 1);
				UPDATE dcb.store SET has_rules = true`)
		},
	} {
		db, log := logtest.New(t)
		logtest.Append(t, log, logtest.Events("First"))
		ends := crowd(t, log, 6)
		change(db)
		logtest.Append(t, log, logtest.Events("E"))
		for range 6 {
			pgtest.Fails(t, <-ends, want)
		}
	}
}
