package dcb_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// soon only stops a broken test from hanging.
func soon(t *testing.T) context.Context {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	t.Cleanup(cancel)
	return ctx
}

func TestSilentConnectionDoesNotStopOverlappingCallers(t *testing.T) {
	t.Parallel()
	db, healthy := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool)
	logtest.Append(t, log, logtest.Events("Warm"))
	link.Silence()

	var (
		wg       sync.WaitGroup
		accepted atomic.Int64
	)
	for ctx := soon(t); accepted.Load() < 10 && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		wg.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			if _, err := log.Append(ctx, logtest.Events("E")); err == nil {
				accepted.Add(1)
			}
		})
	}
	wg.Wait()
	if got := accepted.Load(); got < 10 || int(got) >= len(logtest.All(t, healthy)) {
		t.Fatalf("%d appends were accepted, and the log has %d events", got, len(logtest.All(t, healthy)))
	}
}

func TestCallsLeaveASilentConnection(t *testing.T) {
	t.Parallel()
	// The pool checks a connection that has been idle for a second, and so meets the silence itself.
	// pgx then keeps its place in the pool for 15 seconds.
	for idle, size := range map[time.Duration]string{0: "1", 1100 * time.Millisecond: "4"} {
		db, _ := logtest.New(t)
		pool, link := db.NewFaultyPool("pool_max_conns", size)
		log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Minute))
		link.Silence()
		time.Sleep(idle)
		position, err := log.Append(soon(t), logtest.Events("E"))
		pgtest.Must(t, err)
		pgtest.Equal(t, position, 1)

		link.Silence()
		time.Sleep(idle)
		pgtest.Equal(t, positions(t, log.Read(soon(t), dcb.All())), []dcb.Position{1})
	}
}

func TestSlowStatementIsNotTakenForSilence(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	db.Exec(`
		CREATE SEQUENCE public.tries;
		CREATE FUNCTION public.slow() RETURNS trigger LANGUAGE plpgsql AS
			$$ BEGIN PERFORM nextval('public.tries'), pg_sleep(2); RETURN NULL; END $$;
		CREATE TRIGGER slow AFTER INSERT ON dcb.events FOR EACH ROW EXECUTE FUNCTION public.slow()`)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 1)
	pgtest.Equal(t, db.Int(`SELECT last_value FROM tries`), 1)
}

func TestSubscriptionLeavesSilentConnections(t *testing.T) {
	t.Parallel()
	db, writer := logtest.New(t)
	pool, link := db.NewFaultyPool()
	sub := logtest.Subscribe(t, logtest.Open(t, pool, neverPoll), dcb.All(), 0)
	pgtest.Equal(t, logtest.Append(t, writer, logtest.Events("E")), sub.Next())
	awaitListeners(t, db, 1)
	link.Silence()
	pgtest.Equal(t, logtest.Append(t, writer, logtest.Events("E")), sub.Next())
	// The server has not yet noticed that the first is gone.
	awaitListeners(t, db, 2)
}

func TestServerOutOfReachIsNotBlamedOnTheGate(t *testing.T) {
	t.Parallel()
	db, _ := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Second))
	link.Deaf.Store(true)
	pool.Reset()
	_, err := log.Append(soon(t), logtest.Events("E"))
	pgtest.Fails(t, err, nil, "could not be reached")
	pgtest.Equal(t, errors.Is(err, dcb.ErrGateTimeout) || errors.Is(err, dcb.ErrOutcomeUnknown), false)

	link.Deaf.Store(false)
	link.Sweep()
	pgtest.Await(t, "an append", func() bool {
		_, err := log.Append(t.Context(), logtest.Events("E"))
		return err == nil
	})
}

func TestOthersGoOnWhileAnUploadIsCut(t *testing.T) {
	db, other := logtest.New(t, dcb.WithGateTimeout(2*time.Second))
	for _, mode := range pgtest.QueryModes {
		for size, cut := range map[int]int64{4000: 1448, 200_000: 100_000} {
			pool, link := db.NewFaultyPool("default_query_exec_mode", mode)
			log, done := logtest.Open(t, pool), make(chan error, 1)
			head := logtest.Append(t, log, logtest.Events("Warm"))
			link.CutAfter.Store(cut)
			go func() {
				_, err := log.Append(t.Context(), []dcb.Event{{Type: "Cut", Data: make([]byte, size)}})
				done <- err
			}()
			pgtest.Await(t, "the cut", func() bool { return link.CutAfter.Load() == 0 })
			// Lets the server take in what it was sent.
			time.Sleep(20 * time.Millisecond)
			logtest.Append(t, other, logtest.Events("Other"))
			link.Sweep()
			pgtest.Must(t, <-done)
			pgtest.Equal(t, len(logtest.All(t, other)), int(head)+2)
		}
	}
}

// Here the gate does come before the upload, so the server's own limit must end the wait.
func TestUploadCutWithTheGateLosesIt(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"after a long wait", "in the caller's transaction"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			db, other := logtest.New(t, dcb.WithGateTimeout(30*time.Second))
			pool, link := db.NewFaultyPool()
			log, done := logtest.Open(t, pool, dcb.WithGateTimeout(time.Minute)), make(chan error, 1)
			inTx, holder := way == "in the caller's transaction", db.Hold(holdGate)
			if inTx {
				tx, err := pool.Begin(t.Context())
				pgtest.Must(t, err)
				t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
				log = log.WithTx(tx)
			}
			go func() {
				_, err := log.Append(t.Context(), []dcb.Event{{Type: "Cut", Data: make([]byte, 4000)}})
				done <- err
			}()
			pgtest.Await(t, "the long wait", func() bool {
				return db.Int(`SELECT count(*) FROM pg_stat_activity
					WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE '%LOCK TABLE%'`) > 0
			})
			link.CutAfter.Store(1448)
			pgtest.Must(t, holder.Rollback(t.Context()))
			pgtest.Await(t, "the cut", func() bool { return link.CutAfter.Load() == 0 })
			_, err := other.Append(t.Context(), logtest.Events("Other"))

			link.Sweep()
			pgtest.Equal(t, <-done != nil, inTx)
			pgtest.Must(t, err)
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events WHERE type = 'Cut'`) == 1, !inTx)
		})
	}
}

// A store's first append counts the predicate locks before it sends anything.
func TestAppendRetriesAConnectionThatDiedInThePool(t *testing.T) {
	db, _ := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool)
	link.Silence()
	link.Sweep()
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 1)
}
