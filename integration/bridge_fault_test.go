package integration_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

// bridgeStorm adds old code to a storm, and decisions about what it writes. All are on the facade's streams.
type bridgeStorm struct {
	*storm
	db  *pgtest.DB
	old *pgxpool.Pool
	// outages says that old code's server may go away, and aloof that the decisions' events are in no stream.
	outages, aloof bool

	stored        [manners]atomic.Int64
	rows, decided []timed
}

// timed is an attempt, with when old code's ended or Go's began.
type timed struct {
	attempt
	at time.Time
}

func newBridgeStorm(t *testing.T, db *pgtest.DB, logs ...*dcb.Store) *bridgeStorm {
	t.Helper()
	return (&bridgeStorm{db: db, old: db.NewPool()}).join(newStorm(t, logs...), logs...)
}

func (s *bridgeStorm) join(base *storm, logs ...*dcb.Store) *bridgeStorm {
	s.storm = base
	// Before the old pool closes.
	s.t.Cleanup(s.calm)
	for i := range 4 {
		r := rand.New(rand.NewPCG(seed(s.t), uint64(50+i)))
		s.writers.Go(func() {
			for !s.ending.Load() {
				if i < 2 {
					s.decide(logs[i%len(logs)], r)
				} else {
					_ = paced(r, func() error { s.writeRows(r); return nil })
				}
			}
		})
	}
	return s
}

func encodeClaim(query dcb.Query, count int64) []byte {
	encoded, _ := json.Marshal(claim{query, int(count)})
	return encoded
}

func (s *bridgeStorm) writeRows(r *rand.Rand) {
	ctx, at, how := context.Background(), slot{stream: fmt.Sprint(r.IntN(5))}, manner(r.IntN(int(manners)))
	var a attempt
	err := s.old.QueryRow(ctx, `SELECT count(*) FROM ledger WHERE stream_id = $1`, at.stream).Scan(&at.version)
	if err == nil {
		rows := make([]oldRow, 1+r.IntN(2))
		for i := range rows {
			rows[i] = oldRow{uuid.New(), at, fmt.Sprint("T", r.IntN(6)), payload(r.Int64N(3)),
				encodeClaim(dcb.Query{{Tags: []string{streams.Tag(at.stream)}}}, at.version)}
			a.ids, at.version = append(a.ids, rows[i].id), at.version+1
		}
		err = how.write(ctx, s.old, r, rows...)
	}
	switch a.err = err; {
	case err == nil, errors.Is(err, errRolledBack):
		s.stored[how].Add(1)
	case s.outages && sqlstate.Passing(err) && !sqlstate.Is(err, sqlstate.ClassRollback):
		a.err = dcb.ErrOutcomeUnknown
	case !errors.Is(err, errTaken):
		s.t.Errorf("old code failed: %v", err)
	}
	if a.ids != nil {
		s.note(&s.rows, timed{a, time.Now()})
	}
}

func (s *bridgeStorm) note(list *[]timed, a timed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*list = append(*list, a)
}

// decide counts a stream's events, or those to which the rule gives a tag. At times old code gets in before it appends.
func (s *bridgeStorm) decide(log *dcb.Store, r *rand.Rand) {
	ctx := context.Background()
	tag := []string{streams.Tag(fmt.Sprint(r.IntN(5))), fmt.Sprint("owner:o", r.IntN(3))}[r.IntN(2)]
	condition, count := dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{tag}}}}, int64(0)
	for e, err := range log.Read(ctx, condition.FailIfMatch) {
		if err != nil {
			s.tolerate(err)
			return
		}
		condition.After, count = e.Position, count+1
	}
	event := dcb.Event{ID: uuid.New(), Type: "Decided", Metadata: encodeClaim(condition.FailIfMatch, count)}
	if !s.aloof && r.IntN(2) == 0 {
		event.Tags = []string{streams.Tag(fmt.Sprint(r.IntN(5)))}
	}
	if r.IntN(3) == 0 {
		s.writeRows(r)
	}
	a := timed{attempt{ids: []uuid.UUID{event.ID}}, time.Now()}
	a.position, a.err = log.Append(ctx, []dcb.Event{event}, condition)
	if s.tolerate(a.err); a.err == nil {
		s.accepted.Add(1)
	}
	s.note(&s.decided, a)
}

// settle ends the storm once old code has written in every manner, and finds the positions of its rows.
// It returns how many decisions lie before a row that had been committed when they were sent.
func (s *bridgeStorm) settle(log *dcb.Store) (overtaking int) {
	s.t.Helper()
	for how := range s.stored {
		pgtest.Await(s.t, "old code", func() bool { return s.stored[how].Load() >= 2 || s.t.Failed() })
	}
	s.calm()
	at := map[uuid.UUID]dcb.Position{}
	for _, e := range logtest.All(s.t, log) {
		at[e.ID] = e.Position
	}
	for i, row := range s.rows {
		if row.err == nil {
			if s.rows[i].position = at[row.ids[len(row.ids)-1]]; s.rows[i].position == 0 {
				s.t.Fatalf("the log lacks the row %v", row.ids)
			}
		}
	}
	for _, d := range s.decided {
		overtaken := func(row timed) bool { return row.at.Before(d.at) && row.position > d.position }
		if d.err == nil && slices.ContainsFunc(s.rows, overtaken) {
			overtaking++
		}
	}
	return overtaking
}

// audit holds old code's rows to all that the storm asks of appends, and compares the table with the log.
func (s *bridgeStorm) audit() {
	s.t.Helper()
	log := logtest.Open(s.t, s.db.NewPool())
	pgtest.Equal(s.t, s.settle(log), 0)
	for _, a := range slices.Concat(s.rows, s.decided) {
		s.attempts = append(s.attempts, a.attempt)
	}
	s.storm.audit(log)
	sameOnBothSides(s.t, s.db)
}

func TestFaultBackendsTerminatedOnABridge(t *testing.T) {
	db := bridgeLedger(t, pgtest.New(t))
	victim := func() *pgxpool.Pool { return db.NewPool("application_name", "victim") }
	complete := project(t, db, victim())
	s := newBridgeStorm(t, db, logtest.Open(t, victim()), logtest.Open(t, victim()))
	s.suffer(4, func() {
		db.Exec(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE datname = current_database() AND application_name = 'victim'`)
	})
	s.audit()
	complete()
}

func TestFaultRepliesToCommitDroppedOnABridge(t *testing.T) {
	db := bridgeLedger(t, pgtest.New(t))
	complete := project(t, db, db.NewPool())
	pool, link := db.NewFaultyPool()
	s := newBridgeStorm(t, db, logtest.Open(t, pool), logtest.Open(t, db.NewPool()))
	s.suffer(3, func() {
		link.DropCommits.Store(2)
		pgtest.Await(t, "the replies to be dropped", func() bool { return link.DropCommits.Load() < 0 })
	})
	s.audit()
	complete()
}

func TestFaultGateHeldAndContextsCancelledInEveryQueryModeOnABridge(t *testing.T) {
	db := bridgeLedger(t, pgtest.New(t))
	complete := project(t, db, db.NewPool())
	var logs []*dcb.Store
	for _, mode := range pgtest.QueryModes {
		logs = append(logs, logtest.Open(t, db.NewPool("default_query_exec_mode", mode)))
	}
	s := newBridgeStorm(t, db, logs...)
	s.suffer(2, func() {
		s.impatient.Store(true)
		holder := db.Hold(`LOCK TABLE dcb.gate IN EXCLUSIVE MODE`)
		// Old code does not wait for the gate.
		const rows = `SELECT count(*) FROM ledger`
		before := db.Int(rows)
		pgtest.Await(t, "old code", func() bool { return db.Int(rows) > before+5 || t.Failed() })
		pgtest.Must(t, holder.Rollback(t.Context()))
		time.Sleep(100 * time.Millisecond)
		s.impatient.Store(false)
	})
	s.audit()
	complete()
}

// A consumer's handler is such a transaction, and a failure would cost it an attempt.
func TestReadInATransactionOutlivesTroubleWithAbsorbingBesideIt(t *testing.T) {
	for name, trouble := range map[string]string{
		"a wait past the idle timeout": `SELECT pg_sleep(2)`,
		"a lost connection": `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock'`,
	} {
		t.Run(name, func(t *testing.T) {
			db := bridgeLedger(t, pgtest.New(t))
			log, done := logtest.Open(t, db.NewPool()), make(chan error, 1)
			pgtest.Must(t, oldRow{id: uuid.New(), slot: slot{"s", 0}, eventType: "E"}.insert(t.Context(), db.Pool, ""))
			holder := db.Hold(`LOCK TABLE dcb.gate IN EXCLUSIVE MODE`)
			tx := db.Hold(`SET LOCAL idle_in_transaction_session_timeout = '1500ms'`)
			var head dcb.Position
			go func() {
				var err error
				head, err = log.WithTx(tx).Head(t.Context())
				done <- err
			}()
			db.AwaitBlocked()
			db.Exec(trouble)
			pgtest.Must(t, holder.Rollback(t.Context()))
			pgtest.Must(t, <-done)
			pgtest.Equal(t, head > 0, true)
		})
	}
}

func TestWithoutAbsorbingAStormOnABridgeFailsItsAudit(t *testing.T) {
	db := bridgeLedger(t, pgtest.New(t))
	withoutAbsorbing(t, db)
	log := logtest.Open(t, db.NewPool())
	s := (&bridgeStorm{db: db, old: db.NewPool(), aloof: true}).join(&storm{t: t}, log)
	pgtest.Await(t, "decisions", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return len(s.decided) >= 60 || t.Failed()
	})
	if s.settle(log) == 0 {
		t.Fatal("no decision overtook a row although appends did not absorb, so the audit proves nothing")
	}
}
