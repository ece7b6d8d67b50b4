//go:build citus

package integration_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// nodeOf names the server that has a schema's events, or is "" if the schema is not distributed.
func nodeOf(db *pgtest.DB, schema string) string {
	return db.Text(`
		SELECT coalesce(min(nodename || ':' || nodeport), '') FROM pg_dist_shard_placement
		JOIN pg_dist_shard USING (shardid) WHERE logicalrelid = '` + schema + `.events'::regclass`)
}

// moveLog takes the log to a worker that does not have it.
func moveLog(t *testing.T, db *pgtest.DB, mode string) {
	t.Helper()
	to := pgtest.Workers()[0]
	if nodeOf(db, "dcb") == fmt.Sprint(to.Host, ":", to.Port) {
		to = pgtest.Workers()[1]
	}
	db.Exec(fmt.Sprintf(`SELECT citus_schema_move('dcb', '%s', %d, '%s')`, to.Host, to.Port, mode))
	pgtest.Equal(t, nodeOf(db, "dcb"), fmt.Sprint(to.Host, ":", to.Port))
}

// ledgerBySQL turns the INSERTs of makeHistory into calls of append_events.
const ledgerBySQL = `
	CREATE VIEW ledger AS SELECT 0::bigint AS global_position, '' AS stream_id, 0::bigint AS sequence_number,
	                             '' AS event_type, '' AS payload;
	CREATE FUNCTION append_to_ledger() RETURNS trigger LANGUAGE plpgsql AS $$
	DECLARE
		tag text := 'stream:' || NEW.stream_id;
	BEGIN
		NEW.global_position := dcb.append_events(
			jsonb_build_array(jsonb_build_object('type', NEW.event_type, 'tags', ARRAY[tag])),
			expected_versions => jsonb_build_object(tag, NEW.sequence_number - 1));
		RETURN NEW;
	EXCEPTION WHEN SQLSTATE 'TR020' THEN
		RAISE unique_violation;
	END $$;
	CREATE TRIGGER append INSTEAD OF INSERT ON ledger FOR EACH ROW EXECUTE FUNCTION append_to_ledger()`

func TestCitusHistoriesAreLinearizable(t *testing.T) {
	db, _ := logtest.New(t)
	db.Exec(`SET LOCAL citus.enable_ddl_propagation = off;` + ledgerBySQL)
	var (
		histories [3][]operation
		errs      [3]error
		wg        sync.WaitGroup
	)
	for i := range histories {
		pool := db.NewPool()
		log := logtest.Open(t, pool, dcb.WithGateTimeout(time.Minute))
		wg.Go(func() { histories[i], errs[i] = makeHistory(t.Context(), pool, log, seed(t)*1000+uint64(i), 3) })
	}
	moveLog(t, db, "block_writes")
	wg.Wait()
	pgtest.Must(t, errors.Join(errs[:]...))

	var history []porcupine.Operation
	outcomes := map[[2]int]bool{}
	for _, o := range slices.Concat(histories[:]...) {
		history = append(history, porcupine.Operation{Input: o, Call: o.Call, Return: o.Return})
		outcomes[[2]int{int(o.Kind), int(min(o.Position, 1))}] = true
	}
	// Reads, and each path both accepted and refused.
	pgtest.Equal(t, len(outcomes), 7)
	pgtest.Equal(t, porcupine.CheckOperationsTimeout(specification, history, time.Minute), porcupine.Ok)
}

// deciders append by random decisions until they are stopped, and remember what was acknowledged.
type deciders struct {
	acknowledged sync.Map
	count        atomic.Int64
	stopped      atomic.Bool
}

func (d *deciders) run(ctx context.Context, log *dcb.Store, r *rand.Rand) error {
	for !d.stopped.Load() {
		events, condition, err := randomDecision(ctx, log, r)
		var position dcb.Position
		if err == nil {
			events[len(events)-1].ID = uuid.New()
			position, err = log.Append(ctx, events, condition)
		}
		if err == nil {
			d.acknowledged.Store(position, events[len(events)-1].ID)
			d.count.Add(1)
		} else if !errors.Is(err, dcb.ErrConflict) {
			d.stopped.Store(true)
			return err
		}
	}
	return nil
}

func TestCitusMovesALogUnderLoad(t *testing.T) {
	db := pgtest.New(t)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	patient := dcb.WithGateTimeout(time.Minute)
	logs := []*dcb.Store{
		logtest.Open(t, db.NewPool(), patient),
		logtest.Open(t, db.NewPool("default_transaction_isolation", "serializable"), patient),
		logtest.Open(t, db.NewPool("default_query_exec_mode", "simple_protocol"), patient),
	}
	var (
		d  deciders
		wg sync.WaitGroup
	)
	defer wg.Wait()
	defer d.stopped.Store(true)
	queries := []dcb.Query{dcb.All(), {{Tags: []string{"t1"}}, {Types: []string{"T2", "End"}}}}
	followed := make([][]dcb.Recorded, len(queries))
	following, stopFollowing := context.WithCancel(t.Context())
	defer stopFollowing()
	for i, query := range queries {
		wg.Go(func() {
			for e, err := range logs[i].Subscribe(following, query, 0) {
				if err != nil {
					t.Error(err)
				} else if followed[i] = append(followed[i], e); e.Type == "End" {
					return
				}
			}
		})
	}
	writing := make(chan error, 1)
	wg.Go(func() {
		writing <- errors.Join(logtest.Race(6, func(i int) error {
			return d.run(t.Context(), logs[i%len(logs)], rand.New(rand.NewPCG(seed(t), uint64(i))))
		})...)
	})

	for _, step := range []func(){
		func() {},
		func() { db.Exec(`SELECT dcb.distribute()`) },
		func() { moveLog(t, db, "force_logical") },
		func() { moveLog(t, db, "block_writes") },
		func() { moveLog(t, db, "auto") },
	} {
		step()
		goal := d.count.Load() + 30
		pgtest.Await(t, "more appends", func() bool { return d.count.Load() >= goal || d.stopped.Load() })
	}
	d.stopped.Store(true)
	pgtest.Must(t, <-writing)
	logtest.Append(t, logs[0], logtest.Events("End"))
	wg.Wait()

	all := logtest.All(t, logs[0])
	pgtest.Equal(t, replayClaims(t, all), d.count.Load())
	for position, id := range d.acknowledged.Range {
		pgtest.Equal[any](t, all[position.(dcb.Position)-1].ID, id)
	}
	for i, query := range queries {
		pgtest.Equal(t, followed[i], (&model{events: all}).read(query, 0))
	}
	t.Logf("%d decisions, %d events", d.count.Load(), len(all))
}

// The pairs commit together, so a read that has one half without the other has mixed two states of the log.
func TestCitusReadsShowOneStateOfTheLog(t *testing.T) {
	_, log := logtest.New(t)
	var done atomic.Bool
	pgtest.Must(t, errors.Join(logtest.Race(2, func(i int) error {
		defer done.Store(true)
		for n := 0; n < 150 && !done.Load(); n += i {
			if i == 0 {
				if _, err := log.Append(t.Context(), slices.Concat(
					logtest.Events("E", "left"), logtest.Events("E", "right"))); err != nil {
					return err
				}
				continue
			}
			var head, count dcb.Position
			for _, err := range log.Read(t.Context(), dcb.Query{{Tags: []string{"left"}}, {Tags: []string{"right"}}},
				dcb.NoteHead(&head)) {
				if count++; err != nil {
					return err
				}
			}
			if count != head {
				return fmt.Errorf("read %d events up to the head %d", count, head)
			}
		}
		return nil
	})...))
}

func TestCitusSpreadsTenantsOfAnOrdinaryOwner(t *testing.T) {
	db := pgtest.New(t)
	owner, asOwner := db.NewRole()
	app, asApp := db.NewRole()
	logs := map[string]*dcb.Store{}
	for _, tenant := range []string{"first", "second"} {
		db.Exec(fmt.Sprintf(`CREATE SCHEMA %s AUTHORIZATION %s`, tenant, owner))
		pgtest.Must(t, migrations.Up(t.Context(), asOwner, migrations.WithSchema(tenant)))
		_, err := asOwner.Exec(t.Context(), fmt.Sprintf(`
			GRANT USAGE ON SCHEMA %[1]s TO %[2]s; GRANT SELECT ON ALL TABLES IN SCHEMA %[1]s TO %[2]s;
			GRANT INSERT ON %[1]s.events, %[1]s.tags TO %[2]s; GRANT UPDATE ON %[1]s.gate TO %[2]s`, tenant, app))
		pgtest.Must(t, err)
		log := logtest.Open(t, asApp, dcb.WithSchema(tenant))
		logtest.Append(t, log, logtest.Events(tenant, "t"))
		logs[tenant] = log
	}
	for n, function := range []string{"distribute", "undistribute", "distribute"} {
		for tenant, log := range logs {
			_, err := asOwner.Exec(t.Context(), fmt.Sprintf(`SELECT %s.%s()`, tenant, function))
			pgtest.Must(t, err)
			logtest.Append(t, log, logtest.Events(tenant, "t"))
			pgtest.Must(t, migrations.Up(t.Context(), asOwner, migrations.WithSchema(tenant)))
			own := dcb.Query{{Types: []string{tenant}, Tags: []string{"t"}}}
			pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), own))), 2+n)
		}
	}
	if node := nodeOf(db, "first"); node == nodeOf(db, "second") {
		t.Fatalf("both logs are on %s", node)
	}
	// The coordinator keeps no copy.
	pgtest.Equal(t, db.Int(`SELECT pg_relation_size('first.events')`), 0)
}

func TestCitusAppendsShareTheFateOfTheTransaction(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`CREATE TABLE notes (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED)`)
	for _, c := range []struct {
		values string
		head   dcb.Position
	}{{`(1), (1)`, 0}, {`(1)`, 1}} {
		err := pgx.BeginFunc(t.Context(), db.Pool, func(tx pgx.Tx) error {
			inTx := log.WithTx(tx)
			logtest.Append(t, inTx, logtest.Events("E", "t"))
			_, err := inTx.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: dcb.All()})
			pgtest.Fails(t, err, dcb.ErrConflict)
			pgtest.Equal(t, len(logtest.All(t, inTx)), 1)
			_, err = tx.Exec(t.Context(), `INSERT INTO notes VALUES `+c.values)
			return err
		})
		pgtest.Equal(t, err == nil, c.head > 0)
		pgtest.Equal(t, len(logtest.All(t, log)), int(c.head))
	}
}

func TestCitusConsumerOutlastsLostConnectionsToWorkers(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`CREATE TABLE dcb.model (position bigint PRIMARY KEY)`)
	head := logtest.Append(t, log, logtest.Numbered(3))
	// Each attempt loses a worker: first before the handler's write, and then before the commit.
	var attempts int
	handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		attempts++
		cut := func(when bool) {
			if when {
				pgtest.At(t, pgtest.Workers()[attempts%2].URL(db.URL)).Exec(`SELECT pg_terminate_backend(pid, 5000)
					FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'`)
			}
		}
		cut(attempts <= 4)
		_, err := tx.Exec(ctx, `INSERT INTO dcb.model VALUES ($1)`, int64(e.Position))
		cut(attempts > 4 && attempts <= 10)
		return err
	}
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- consumer.Run(ctx, db.Pool, log, "model", dcb.All(), handle, consumer.WithAttempts(1)) }()
	pgtest.Await(t, "the consumer to end or to arrive", func() bool {
		var position dcb.Position
		err := db.Pool.QueryRow(ctx, `SELECT position FROM dcb.consumers`).Scan(&position)
		return len(ended) > 0 || err == nil && position == head
	})
	cancel()
	pgtest.Fails(t, <-ended, context.Canceled)
	pgtest.Equal(t, pgtest.At(t, db.URL).Int(`SELECT count(*) FROM dcb.model`), 3)
}
