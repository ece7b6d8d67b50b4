package integration_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

// bridgeClient makes a history on a bridged log. An event in no stream has the Stream "".
type bridgeClient struct {
	pool    *pgxpool.Pool
	log     *dcb.Store
	rand    *rand.Rand
	history []operation
	// rows has the ids of the rows that old SQL stored, by their places in the history. It learns no position.
	rows map[int]uuid.UUID
}

// turn reads, and writes twice by what it saw. No read of its own absorbs the first write for the second.
func (c *bridgeClient) turn(ctx context.Context, goWritesRows bool) error {
	read := operation{Kind: readAll}
	if err := c.perform(ctx, &read); err != nil {
		return err
	}
	for range 2 {
		write := operation{Kind: []kind{bySQL, bySQL, byFacade, byDCB, byDCB}[c.rand.IntN(5)],
			Stream: fmt.Sprint(c.rand.IntN(4)), Guarded: fmt.Sprint(c.rand.IntN(4)), After: read.Seen.head()}
		write.Expected = read.Seen.version(write.Stream)
		if write.Kind != bySQL && (!goWritesRows || c.rand.IntN(4) == 0) {
			write.Kind, write.Stream = byDCB, ""
		}
		if err := c.perform(ctx, &write); err != nil {
			return err
		}
	}
	return nil
}

func (c *bridgeClient) perform(ctx context.Context, o *operation) (err error) {
	o.Call = time.Now().UnixNano()
	switch {
	case o.Kind == readAll:
		o.Seen, err = readState(ctx, c.log)
	case o.Kind == bySQL:
		row := oldRow{id: uuid.New(), slot: slot{o.Stream, o.Expected + 1}, eventType: "E"}
		if err = manner(c.rand.IntN(int(manners))).write(ctx, c.pool, c.rand, row); err == nil {
			c.rows[len(c.history)] = row.id
		}
	case o.Stream == "":
		o.Position, err = c.log.Append(ctx, logtest.Events("E"),
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{streams.Tag(o.Guarded)}}}, After: o.After})
	default:
		err = o.perform(ctx, c.pool, c.log)
	}
	o.Return = time.Now().UnixNano()
	switch {
	case err == nil, errors.Is(err, errTaken), errors.Is(err, dcb.ErrConflict):
		c.history = append(c.history, *o)
	case !errors.Is(err, errRolledBack):
		return err
	}
	return nil
}

func readState(ctx context.Context, log *dcb.Store) (seen logState, _ error) {
	for e, err := range log.Read(ctx, dcb.All()) {
		if err != nil {
			return nil, err
		}
		seen = append(seen, entry{e.Position, strings.TrimPrefix(strings.Join(e.Tags, ""), "stream:")})
	}
	return seen, nil
}

// checkBridgedHistory runs six clients on three stores, which share nothing but the database.
func checkBridgedHistory(t *testing.T, db *pgtest.DB, round int, goWritesRows bool) porcupine.CheckResult {
	t.Helper()
	var clients []*bridgeClient
	for range 3 {
		pool := db.NewPool()
		log := logtest.Open(t, pool)
		for range 2 {
			r := rand.New(rand.NewPCG(seed(t), uint64(round*6+len(clients))))
			clients = append(clients, &bridgeClient{pool: pool, log: log, rand: r, rows: map[int]uuid.UUID{}})
		}
	}
	pgtest.Must(t, errors.Join(logtest.Race(len(clients), func(i int) (err error) {
		for turns := 0; turns < 30 && err == nil; turns++ {
			err = clients[i].turn(t.Context(), goWritesRows)
		}
		return err
	})...))

	// One more read holds the whole log to the history, so that no row that was rolled back can hide at its end.
	pgtest.Must(t, clients[0].perform(t.Context(), &operation{Kind: readAll}))
	all := logtest.All(t, clients[0].log)
	var history []porcupine.Operation
	outcomes := map[[2]int]bool{}
	for _, c := range clients {
		for i, o := range c.history {
			if id, stored := c.rows[i]; stored {
				at := slices.IndexFunc(all, func(e dcb.Recorded) bool { return e.ID == id })
				if at < 0 {
					t.Fatalf("the log lacks the row of %+v", o)
				}
				o.Position = all[at].Position
			}
			history = append(history, porcupine.Operation{Input: o, Call: o.Call, Return: o.Return})
			outcomes[[2]int{int(o.Kind), int(min(o.Position, 1))}] = true
		}
	}
	// Reads, and each path both accepted and refused.
	pgtest.Equal(t, len(outcomes), map[bool]int{true: 7, false: 5}[goWritesRows])
	sameOnBothSides(t, db)
	return porcupine.CheckOperationsTimeout(specification, history, time.Minute)
}

func TestFaultFreeHistoriesOnABridgeAreLinearizable(t *testing.T) {
	for round := range 2 * effort(t) {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			db := bridgeLedger(t, pgtest.New(t))
			pgtest.Equal(t, checkBridgedHistory(t, db, round, round%2 == 0), porcupine.Ok)
		})
	}
}

// Go writes no rows here, or the table's key would give the change away before the check could.
func TestWithoutAbsorbingHistoriesOnABridgeAreNot(t *testing.T) {
	for round := range 5 {
		db := bridgeLedger(t, pgtest.New(t))
		withoutAbsorbing(t, db)
		if checkBridgedHistory(t, db, round, false) == porcupine.Illegal {
			return
		}
	}
	t.Fatal("five histories whose appends did not absorb all passed, so the check proves nothing")
}
