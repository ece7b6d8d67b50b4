package integration_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

type kind int

const (
	readAll kind = iota
	bySQL
	byFacade
	byDCB
)

// operation is a call with its result. Every write adds one event to Stream.
type operation struct {
	Kind   kind
	Stream string
	// Expected is the version that old SQL and the facade require. DCB requires nothing in Guarded after After.
	Expected int64
	Guarded  string
	After    dcb.Position

	// Position is a write's result, or 0 for a conflict. Seen is a read's.
	Position dcb.Position
	Seen     logState

	Call, Return int64
}

type entry struct {
	Position dcb.Position
	Stream   string
}

// logState is the log as the specification sees it.
type logState []entry

func (s logState) version(stream string) int64 {
	return int64(len(slices.DeleteFunc(slices.Clone(s), func(e entry) bool { return e.Stream != stream }))) - 1
}

func (s logState) head() dcb.Position {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1].Position
}

// step allows holes in the positions, so that a log with no gate fails for its order alone.
func (s logState) step(o operation) (bool, logState) {
	allowed := s.version(o.Stream) == o.Expected
	switch o.Kind {
	case readAll:
		return slices.Equal(s, o.Seen), s
	case byDCB:
		allowed = !slices.ContainsFunc(s, func(e entry) bool { return e.Stream == o.Guarded && e.Position > o.After })
	default:
	}
	if o.Position == 0 {
		return !allowed, s
	}
	return allowed && o.Position > s.head(), append(slices.Clip(s), entry{o.Position, o.Stream})
}

var specification = porcupine.Model{
	Init:  func() any { return logState(nil) },
	Step:  func(state, input, _ any) (bool, any) { return state.(logState).step(input.(operation)) },
	Equal: func(a, b any) bool { return slices.Equal(a.(logState), b.(logState)) },
}

// makeHistory runs two clients on one store. Each reads, and then writes by what it saw.
func makeHistory(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, seed uint64, paths int) ([]operation, error) {
	var histories [2][]operation
	err := errors.Join(logtest.Race(2, func(client int) error {
		r := rand.New(rand.NewPCG(seed, uint64(client)))
		for range 30 {
			read := operation{Kind: readAll}
			if err := read.perform(ctx, pool, log); err != nil {
				return err
			}
			write := operation{Kind: kind(1 + r.IntN(paths)), Stream: fmt.Sprint(r.IntN(4)),
				Guarded: fmt.Sprint(r.IntN(4)), After: read.Seen.head()}
			write.Expected = read.Seen.version(write.Stream)
			if err := write.perform(ctx, pool, log); err != nil {
				return err
			}
			histories[client] = append(histories[client], read, write)
		}
		return nil
	})...)
	return slices.Concat(histories[:]...), err
}

func (o *operation) perform(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store) (err error) {
	o.Call = time.Now().UnixNano()
	event := dcb.Event{Type: "E", Tags: []string{streams.Tag(o.Stream)}}
	switch o.Kind {
	case readAll:
		var all []streams.Recorded
		all, err = streams.New(log).ReadAll(ctx, 0, 1000)
		for _, e := range all {
			o.Seen = append(o.Seen, entry{e.Position, e.StreamID})
		}
	case bySQL:
		err = pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
			// The pause before the commit is where a later position could overtake.
			defer time.Sleep(time.Duration(o.Call%4) * time.Millisecond)
			return tx.QueryRow(ctx, `INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
				VALUES ($1, $2, 'E', '{}') RETURNING global_position`,
				o.Stream, o.Expected+1).Scan(&o.Position)
		})
	case byFacade:
		var result streams.Result
		result, err = streams.New(log).AppendToStream(ctx, o.Stream, o.Expected, event)
		o.Position = result.Position
	case byDCB:
		o.Position, err = log.Append(ctx, []dcb.Event{event},
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{streams.Tag(o.Guarded)}}}, After: o.After})
	}
	o.Return = time.Now().UnixNano()
	if errors.Is(err, dcb.ErrConflict) || sqlstate.Is(err, "23505") {
		return nil
	}
	return err
}

// checkHistory runs three processes on a newly migrated table, after a change to its log.
func checkHistory(t *testing.T, round, paths int, change func(*pgtest.DB)) porcupine.CheckResult {
	t.Helper()
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(0))
	onLedger(t, db, "run", "--cutover").exits(0)
	change(db)

	// All wait for their first read until this is let go, so that they overlap.
	start := db.Hold(`LOCK TABLE dcb.events`)
	var children []*process
	for i := range 3 {
		children = append(children,
			startChild(t, db, "history", fmt.Sprint(seed(t)*1000+uint64(round*3+i)), fmt.Sprint(paths)))
	}
	pgtest.Await(t, "the clients", func() bool {
		return db.Int(`SELECT count(*) FROM pg_locks WHERE relation = 'dcb.events'::regclass AND NOT granted`) == 6
	})
	pgtest.Must(t, start.Rollback(t.Context()))

	var history []porcupine.Operation
	outcomes := map[[2]int]bool{}
	for _, child := range children {
		var operations []operation
		pgtest.Must(t, json.Unmarshal(child.exits(0).stdout.Bytes(), &operations))
		for _, o := range operations {
			history = append(history, porcupine.Operation{Input: o, Call: o.Call, Return: o.Return})
			outcomes[[2]int{int(o.Kind), int(min(o.Position, 1))}] = true
		}
	}
	// Reads, and each path both accepted and refused.
	pgtest.Equal(t, len(outcomes), 1+2*paths)
	return porcupine.CheckOperationsTimeout(specification, history, time.Minute)
}

func TestFaultFreeHistoriesAreLinearizable(t *testing.T) {
	for round := range effort(t) {
		pgtest.Equal(t, checkHistory(t, round, 3, func(*pgtest.DB) {}), porcupine.Ok)
	}
}

func TestWithoutTheGateHistoriesAreNot(t *testing.T) {
	withoutGate := func(db *pgtest.DB) {
		function := db.Text(`SELECT pg_get_functiondef('dcb.append_row'::regproc)`)
		const lock, next = "LOCK TABLE gate IN EXCLUSIVE MODE;", "true_head(seen) + 1"
		pgtest.Contains(t, function, lock, next)
		db.Exec(`CREATE SEQUENCE dcb.positions START 100;` +
			strings.NewReplacer(lock, "", next, "nextval('positions')").Replace(function))
	}
	for round := range 5 {
		if checkHistory(t, round, 1, withoutGate) == porcupine.Illegal {
			return
		}
	}
	t.Fatal("five histories without the gate all passed, so the check proves nothing")
}
