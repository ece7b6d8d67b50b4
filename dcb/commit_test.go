package dcb_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

const holdGate = `LOCK TABLE dcb.gate IN EXCLUSIVE MODE`

// lineup holds appends in a store's queue, by keeping its only connection, until run lets them go as one group.
type lineup struct {
	t       *testing.T
	log     *dcb.Store
	release func()
	wg      sync.WaitGroup
}

type result struct {
	position dcb.Position
	err      error
}

func newLineup(t *testing.T, db *pgtest.DB) *lineup {
	t.Helper()
	pool := db.NewPool("pool_max_conns", "1")
	log := logtest.Open(t, pool)
	conn, err := pool.Acquire(t.Context())
	pgtest.Must(t, err)
	t.Cleanup(conn.Release)
	return &lineup{t: t, log: log, release: conn.Release}
}

func (l *lineup) add(ctx context.Context, events []dcb.Event, conditions ...dcb.Condition) *result {
	r, ahead := new(result), l.log.Waiting()
	l.wg.Go(func() { r.position, r.err = l.log.Append(ctx, events, conditions...) })
	pgtest.Await(l.t, "the append to queue", func() bool { return l.log.Waiting() > ahead })
	return r
}

func (l *lineup) run() {
	l.release()
	l.wg.Wait()
}

func TestGroupIsOneTransactionJudgedInOrder(t *testing.T) {
	db, log := logtest.New(t)
	ctx, l := t.Context(), newLineup(t, db)
	unique := dcb.Condition{FailIfMatch: tagged("name:ada")}
	leaving, leave := context.WithCancel(ctx)
	defer leave()

	winner := l.add(ctx, logtest.Numbered(2, "name:ada"), unique)
	loser := l.add(ctx, logtest.Events("Lost", "name:ada"), unique)
	cancelled := l.add(leaving, logtest.Events("Cancelled"))
	bystander := l.add(ctx, logtest.Events("Other", "name:bob"),
		dcb.Condition{FailIfMatch: dcb.Query{{Types: []string{"Lost", "Cancelled"}}}})
	byType := l.add(ctx, logtest.Events("Lost"), dcb.Condition{FailIfMatch: dcb.Query{{Types: []string{"Other"}}}})
	_, invalid := l.log.Append(ctx, logtest.Events("E", "\x00"))
	leave()
	pgtest.Await(t, "the cancelled append to leave", func() bool { return l.log.Waiting() == 4 })
	l.run()

	pgtest.Must(t, errors.Join(winner.err, bystander.err))
	pgtest.Equal(t, []dcb.Position{winner.position, bystander.position}, []dcb.Position{2, 3})
	pgtest.Fails(t, loser.err, dcb.ErrConflict)
	pgtest.Fails(t, byType.err, dcb.ErrConflict, "position 3")
	pgtest.Fails(t, invalid, dcb.ErrInvalid)
	pgtest.Fails(t, cancelled.err, context.Canceled)
	pgtest.Equal(t, errors.Is(cancelled.err, dcb.ErrOutcomeUnknown), false)
	pgtest.Equal(t, len(logtest.All(t, log)), 3)
	pgtest.Equal(t, db.Int(`SELECT count(DISTINCT xmin::text) FROM dcb.events`), 1)
}

func TestRepeatWithinAGroup(t *testing.T) {
	db, log := logtest.New(t)
	l, events, once := newLineup(t, db), withIDs(logtest.Numbered(2, "t")), dcb.Condition{FailIfMatch: tagged("t")}
	first, again := l.add(t.Context(), events, once), l.add(t.Context(), events, once)
	part := l.add(t.Context(), events[:1])
	l.run()
	pgtest.Must(t, errors.Join(first.err, again.err))
	pgtest.Equal(t, []dcb.Position{first.position, again.position}, []dcb.Position{2, 2})
	pgtest.Fails(t, part.err, dcb.ErrDuplicateID)
	pgtest.Equal(t, len(logtest.All(t, log)), 2)
}

func TestDatabaseErrorFailsOnlyItsOwnAppend(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`ALTER TABLE dcb.events ADD CONSTRAINT no_poison CHECK (type <> 'Poison')`)
	l := newLineup(t, db)
	before := l.add(t.Context(), logtest.Events("E"))
	poison := l.add(t.Context(), logtest.Events("Poison"))
	after := l.add(t.Context(), logtest.Events("E"))
	l.run()
	pgtest.Must(t, errors.Join(before.err, after.err))
	pgtest.Fails(t, poison.err, nil, "no_poison")
	pgtest.Equal(t, positions(t, log.Read(t.Context(), dcb.All())), []dcb.Position{1, 2})
}

func TestSerializationFailuresAreRetriedInside(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`
		CREATE SEQUENCE public.tries;
		CREATE FUNCTION public.flaky() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			IF nextval('public.tries') <= 3 THEN RAISE serialization_failure; END IF;
			RETURN NULL;
		END $$;
		CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON dcb.events INITIALLY DEFERRED
			FOR EACH ROW EXECUTE FUNCTION public.flaky()`)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 1)
	pgtest.Equal(t, db.Int(`SELECT last_value FROM tries`), 4)
}

func TestWaitForAHeldGate(t *testing.T) {
	db, log := logtest.New(t)
	holder := db.Hold(holdGate)

	for _, timeout := range []time.Duration{20 * time.Millisecond, 300 * time.Millisecond} {
		_, err := logtest.Open(t, db.Pool, dcb.WithGateTimeout(timeout)).Append(t.Context(), logtest.Events("TimedOut"))
		pgtest.Fails(t, err, dcb.ErrGateTimeout, `"dcb".gate`)
		pgtest.Equal(t, errors.Is(err, dcb.ErrOutcomeUnknown), false)

		ctx, cancel := context.WithTimeout(t.Context(), timeout)
		_, err = log.Append(ctx, logtest.Events("Cancelled"))
		cancel()
		pgtest.Fails(t, err, context.DeadlineExceeded)
	}
	pgtest.Equal(t, len(logtest.All(t, log)), 0)

	done := make(chan error)
	go func() {
		_, err := log.Append(t.Context(), logtest.Events("Patient"))
		done <- err
	}()
	pgtest.Await(t, "the long wait", func() bool {
		return log.Waiting() == 1 && db.Int(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE 'BEGIN%LOCK%'`) > 0
	})
	pgtest.Must(t, holder.Commit(t.Context()))
	pgtest.Must(t, <-done)
	pgtest.Equal(t, db.Text(`SELECT string_agg(type, ' ') FROM dcb.events`), "Patient")
}

func TestLostReplyIsResolvedByID(t *testing.T) {
	db, _ := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool)
	link.DropCommits.Store(2)
	tips, err := log.AppendVersioned(t.Context(), logtest.Numbered(2, "stream:s"),
		[]dcb.TagVersion{{Tag: "stream:s", Version: -1}})
	pgtest.Must(t, err)
	pgtest.Equal(t, tips, []dcb.Tip{{Version: 1, Position: 2}})
	pgtest.Equal(t, link.DropCommits.Load() < 0, true)
	pgtest.Equal(t, len(logtest.All(t, log)), 2)
}

func TestLostReplyWithNoWayToAskIsUnknown(t *testing.T) {
	db, healthy := logtest.New(t)
	pool, link := db.NewFaultyPool()
	log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Second))
	link.DropCommits.Store(1)
	link.Down.Store(true)
	events := logtest.Events("E")
	_, err := log.Append(t.Context(), events)
	pgtest.Fails(t, err, dcb.ErrOutcomeUnknown, "same event ids", "could not be reached")
	pgtest.Equal(t, errors.Is(err, dcb.ErrGateTimeout) || strings.Contains(err.Error(), "gate"), false)
	unknown := logtest.Unknown(t, err)
	_, err = unknown.Repeat(t.Context())
	pgtest.Equal(t, logtest.Unknown(t, err).IDs, unknown.IDs)

	_, err = log.Append(t.Context(), logtest.Events("NeverSent"))
	pgtest.Fails(t, err, nil, "failed to connect")
	pgtest.Equal(t, errors.Is(err, dcb.ErrOutcomeUnknown), false)

	events[0].ID = unknown.IDs[0]
	pgtest.Equal(t, logtest.Append(t, healthy, events), 1)
	link.Down.Store(false)
	position, err := unknown.Repeat(t.Context())
	pgtest.Must(t, err)
	pgtest.Equal(t, position, 1)
	pgtest.Equal(t, len(logtest.All(t, healthy)), 1)
}

func TestRepeatOfAnAppendThatNeverArrivedIsJudgedAnew(t *testing.T) {
	for _, rival := range []bool{false, true} {
		db, healthy := logtest.New(t)
		pool, link := db.NewFaultyPool()
		log := logtest.Open(t, pool)
		logtest.Append(t, log, logtest.Events("Warm"))
		link.CutAfter.Store(1000)
		link.Down.Store(true)
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		_, err := log.Append(ctx, []dcb.Event{{Type: "E", Tags: []string{"t"}, Data: make([]byte, 2000)}},
			dcb.Condition{FailIfMatch: tagged("t")})
		cancel()
		link.Down.Store(false)
		if rival {
			logtest.Append(t, healthy, logtest.Events("Rival", "t"))
		}
		_, err = logtest.Unknown(t, err).Repeat(t.Context())
		if rival {
			pgtest.Fails(t, err, dcb.ErrConflict)
		} else {
			pgtest.Must(t, err)
		}
		pgtest.Equal(t, len(logtest.All(t, healthy)), 2)
	}
	_, err := new(dcb.OutcomeUnknownError).Repeat(t.Context())
	pgtest.Fails(t, err, dcb.ErrInvalid)
}

func TestCancellingDuringACommitIsUnknown(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`
		CREATE FUNCTION public.slow() RETURNS trigger LANGUAGE plpgsql AS
			$$ BEGIN PERFORM pg_sleep(600); RETURN NULL; END $$;
		CREATE TRIGGER slow AFTER INSERT ON dcb.events FOR EACH ROW WHEN (NEW.type = 'Slow')
			EXECUTE FUNCTION public.slow()`)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		_, err := log.Append(ctx, logtest.Events("Slow"))
		done <- err
	}()
	pgtest.Await(t, "the insert", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event = 'PgSleep'`) == 1
	})
	cancel()
	err := <-done
	pgtest.Fails(t, err, dcb.ErrOutcomeUnknown)
	pgtest.Fails(t, err, context.Canceled)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("Next")), 1)
}
