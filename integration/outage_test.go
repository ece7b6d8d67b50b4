package integration_test

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// logAt installs a log, and the table that project fills.
func logAt(t *testing.T, url string) *pgtest.DB {
	t.Helper()
	db := pgtest.At(t, url)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	db.Exec(`SET LOCAL synchronous_commit = on; CREATE TABLE IF NOT EXISTS model (position bigint)`)
	return db
}

// project runs a consumer until the test ends. The function it returns checks that the model has each event once.
// No fault may cost it an attempt.
func project(t *testing.T, db *pgtest.DB, pool *pgxpool.Pool) func() {
	t.Helper()
	log, done := logtest.Open(t, pool), make(chan error, 1)
	handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		for _, err := range log.WithTx(tx).Read(ctx, dcb.Query{{Tags: []string{"late:1"}}}) {
			return err
		}
		_, err := tx.Exec(ctx, `INSERT INTO model VALUES ($1)`, int64(e.Position))
		return err
	}
	go func() {
		done <- consumer.Run(t.Context(), pool, log, "model", dcb.All(), handle, consumer.WithAttempts(1),
			consumer.WithLease(3*time.Second), consumer.WithBackoff(10*time.Millisecond, time.Second))
	}()
	t.Cleanup(func() { pgtest.Fails(t, <-done, context.Canceled) })
	return func() {
		db.Pool.Reset()
		pgtest.Await(t, "the consumer", func() bool {
			return db.Int(`SELECT count(*) FROM dcb.consumers WHERE position = dcb.head()`) == 1 || len(done) > 0
		})
		pgtest.Equal(t, db.Text(`
			SELECT (ARRAY(TABLE model ORDER BY 1) = ARRAY(SELECT position FROM dcb.events ORDER BY 1))::text`), "true")
	}
}

func TestFaultConnectionsGoSilent(t *testing.T) {
	db := logAt(t, pgtest.New(t).URL)
	pool, link := db.NewFaultyPool("pool_max_conns", "8")
	complete := project(t, db, pool)
	newStorm(t, logtest.Open(t, pool)).suffer(3, func() {
		// Or the server would run out of connections in a long run.
		link.Sweep()
		link.Silence()
	}).audit(logtest.Open(t, db.Pool))
	complete()
}

func TestFaultUploadsCut(t *testing.T) {
	db, log := logtest.New(t)
	cutUploads(t, db, log, pgtest.QueryModes...)
}

// cutUploads has a store in each query mode lose the rest of a request, at a random byte.
func cutUploads(t *testing.T, db *pgtest.DB, healthy *dcb.Store, modes ...string) {
	t.Helper()
	var (
		logs  []*dcb.Store
		links []*pgtest.Link
	)
	for _, mode := range modes {
		pool, link := db.NewFaultyPool("default_query_exec_mode", mode)
		logs, links = append(logs, logtest.Open(t, pool)), append(links, link)
	}
	s, turn := newStorm(t, logs...), 0
	s.suffer(len(modes), func() {
		link := links[turn%len(links)]
		turn++
		link.CutAfter.Store(int64(300 + s.rand.IntN(200)))
		pgtest.Await(t, "the cut", func() bool { return link.CutAfter.Load() == 0 })
		s.progress()
		s.progress()
		link.Sweep()
	}).audit(healthy)
}

func TestFaultTagRuleUnfinishedUnderAConsumer(t *testing.T) {
	db := logAt(t, pgtest.New(t).URL)
	complete := project(t, db, db.NewPool())
	s := newStorm(t, logtest.Open(t, db.NewPool()))
	s.suffer(2, func() {
		const gate = `LOCK TABLE dcb.gate IN EXCLUSIVE MODE;`
		db.Exec(gate + `INSERT INTO dcb.tag_rules (rule, key, path, history_end) VALUES ('late', 'late', '$.late', 1)`)
		pgtest.Await(t, "the consumer to wait", func() bool {
			return db.Int(`SELECT count(*) FROM dcb.consumers WHERE failure LIKE '%tag add%'`) == 1
		})
		s.progress()
		db.Exec(gate + `DELETE FROM dcb.tag_rules`)
	}).audit(logtest.Open(t, db.Pool))
	complete()
}
