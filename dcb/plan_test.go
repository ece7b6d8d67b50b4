package dcb_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

const planTestSize = 60_000

// A scan of this log touches over 2,000 buffers, and a walk along one of its hot indexes over 200.
var bufferBudgets = map[string]struct {
	query   dcb.Query
	options []dcb.ReadOption
	most    int64
}{
	"a short stream":         {tagged("stream:short-7"), []dcb.ReadOption{dcb.FromVersion(0)}, 60},
	"the middle of a stream": {tagged("stream:long"), []dcb.ReadOption{dcb.FromVersion(3000), dcb.Limit(5)}, 50},
	"a stream after a position": {tagged("stream:long"),
		[]dcb.ReadOption{dcb.FromVersion(0), dcb.After(50_000), dcb.Limit(5)}, 50},
	"the end of a stream": {tagged("stream:long"),
		[]dcb.ReadOption{dcb.FromVersion(1 << 60), dcb.Backwards(), dcb.Limit(1)}, 30},
	"a page of everything": {dcb.All(), []dcb.ReadOption{dcb.After(30_000), dcb.Limit(10)}, 20},
	"a rare type":          {dcb.Query{{Types: []string{"Rare"}}}, nil, 60},
	"an absent type":       {dcb.Query{{Types: []string{"Absent"}}}, []dcb.ReadOption{dcb.Backwards()}, 15},
	"the last of a hot type": {dcb.Query{{Types: []string{"Changed"}}},
		[]dcb.ReadOption{dcb.Backwards(), dcb.Before(30_000), dcb.Limit(1)}, 20},
	"a hot tag and a rare one":  {tagged("hot", "rare"), nil, 180},
	"a hot tag and no other":    {tagged("hot", "absent"), nil, 20},
	"a hot tag and a rare type": {dcb.Query{{Tags: []string{"hot"}, Types: []string{"Rare"}}}, nil, 130},
	"a hundred items":           {hundredItems(), nil, 500},
}

func hundredItems() (query dcb.Query) {
	for i := range 100 {
		query = append(query, dcb.Item{Types: []string{"Changed"}, Tags: []string{fmt.Sprint("absent:", i), "hot"}})
	}
	return query
}

// otherCalls reaches the statements that the queries above do not.
func otherCalls(t *testing.T, log *dcb.Store) {
	t.Helper()
	repeated := withIDs(logtest.Events("E", "stream:long"))
	for range 2 {
		_, err := log.AppendVersioned(t.Context(), repeated, []dcb.TagVersion{{Tag: "stream:long", Version: -2}})
		pgtest.Must(t, err)
	}
	head, err := log.Head(t.Context())
	pgtest.Must(t, err)
	positions(t, log.Read(t.Context(), tagged("absent"), dcb.NoteHead(&head)))
	_, err = log.Version(t.Context(), "stream:long")
	pgtest.Must(t, err)
}

func TestWorkDoesNotGrowWithTheLog(t *testing.T) {
	db, _ := logtest.New(t)
	db.Exec(`ALTER TABLE dcb.events SET (autovacuum_enabled = off); ALTER TABLE dcb.tags SET (autovacuum_enabled = off);
		ALTER TABLE dcb.late_tags SET (autovacuum_enabled = off)`)
	db.Exec(`VACUUM ANALYZE`)
	pool := db.NewPool("pool_max_conns", "1")
	log := logtest.Open(t, pool)

	// buffers does some work on the one connection, and takes it back.
	buffers := func(work func(*dcb.Store, pgx.Tx)) (touched int64) {
		const fetched = `SELECT sum(pg_stat_get_xact_blocks_fetched(oid))::bigint
			FROM pg_class WHERE relnamespace = 'dcb'::regnamespace`
		tx, err := pool.Begin(t.Context())
		pgtest.Must(t, err)
		var before int64
		pgtest.Must(t, tx.QueryRow(t.Context(), fetched).Scan(&before))
		work(log.WithTx(tx), tx)
		pgtest.Must(t, errors.Join(tx.QueryRow(t.Context(), fetched).Scan(&touched), tx.Rollback(t.Context())))
		return touched - before
	}
	measure := func(state string) {
		if others := buffers(func(log *dcb.Store, tx pgx.Tx) {
			otherCalls(t, log)
			_, err := tx.Exec(t.Context(),
				`SELECT dcb.append_row('stream:new', 0, gen_random_uuid(), 'E', NULL, NULL, NULL, NULL, NULL, NULL)`)
			pgtest.Must(t, err)
		}); others > 200 {
			t.Errorf("the other calls, %s: touched %d buffers", state, others)
		}
		for name, c := range bufferBudgets {
			read := buffers(func(log *dcb.Store, _ pgx.Tx) {
				positions(t, log.Read(t.Context(), c.query, c.options...))
			})
			appended := buffers(func(log *dcb.Store, _ pgx.Tx) {
				_, err := log.AppendVersioned(t.Context(), withIDs(logtest.Events("E", "stream:long")),
					[]dcb.TagVersion{{Tag: "stream:long", Version: -2}},
					dcb.Condition{FailIfMatch: c.query})
				if !errors.Is(err, dcb.ErrConflict) {
					pgtest.Must(t, err)
				}
			})
			if read == 0 || read > c.most || appended > c.most+50 {
				t.Errorf("%s, %s: reading touched %d buffers, and appending %d; want at most %d and %d", name, state,
					read, appended, c.most, c.most+50)
			}
		}
	}
	for range 6 {
		measure("on an empty log")
	}
	db.Exec(fixture.FillLog("dcb", planTestSize) + `;
		INSERT INTO dcb.late_tags SELECT n / 30, 'late:' || n FROM generate_series(1, 30000) n`)
	measure("with the plans from the empty log")
	db.Exec(`ANALYZE`)
	measure("with fresh statistics")
}
