package migrate_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const bridgeTable = `
	CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type text, data jsonb,
	                 published boolean NOT NULL DEFAULT false, UNIQUE (stream_id, version));
	INSERT INTO ev (stream_id, version, event_type, data) VALUES ('a', 1, 'Old', '{}'), ('b', 1, 'Old', '{}');`

// span is a bridged table and its log.
type span struct {
	*pgtest.DB
	t      *testing.T
	config migrate.Config
	log    *dcb.Store
	store  *streams.Store
}

func bridged(t *testing.T, sql string, config migrate.Config) span {
	t.Helper()
	db := load(t, sql)
	if config.Bridge = true; config.Table == "" {
		config.Table = "ev"
	}
	pgtest.Equal(t, run(t, db, config).Phase, migrate.PhaseBridged)
	log := logtest.Open(t, db.Pool)
	return span{db, t, migrate.Config{Table: config.Table}, log, streams.New(log)}
}

// row is old code's insert.
func row(stream string, version int) string {
	return fmt.Sprintf(`INSERT INTO ev (stream_id, version, event_type, data)
		VALUES ('%s', %d, 'Old', '{"n": %[2]d}');`, stream, version)
}

func (s span) has(want ...string) {
	s.t.Helper()
	pgtest.Equal(s.t, layout(s.t, s.store), want)
}

func (s span) status() migrate.Report {
	s.t.Helper()
	report, err := migrate.Status(s.t.Context(), s.Pool, migrate.Config{})
	pgtest.Must(s.t, err)
	return report
}

// strays absorbs, and returns how many rows are set aside, changed and gone.
func (s span) strays() [3]int64 {
	s.t.Helper()
	_, err := s.log.Head(s.t.Context())
	pgtest.Must(s.t, err)
	b := s.status().Bridge
	return [3]int64{b.SetAside, b.Changed, b.Gone}
}

func (s span) verifies() {
	s.t.Helper()
	_, err := migrate.Verify(s.t.Context(), s.Pool, s.config)
	pgtest.Must(s.t, err)
}

func (s span) again(config migrate.Config) migrate.Report {
	s.t.Helper()
	if config.Table == "" && config.Tables == nil {
		config.Table = s.config.Table
	}
	report, err := migrate.Bridge(s.t.Context(), s.Pool, config)
	pgtest.Must(s.t, err)
	return report
}

func TestBridgeShowsEachCommittedRowToTheNextCall(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Tags: []string{"n=$.n"}})
	ctx := t.Context()

	s.Exec(row("a", 2))
	pgtest.Equal(t, s.status().Bridge.Backlog, 1)
	s.verifies()
	pgtest.Equal(t, len(pgtest.Collect(t, s.log.Read(ctx, dcb.Query{{Tags: []string{"n:2"}}}))), 1)
	pgtest.Equal(t, s.status().Bridge.Backlog, 0)

	s.Exec(row("a", 3))
	version, err := s.log.Version(ctx, "stream:a")
	pgtest.Must(t, err)
	pgtest.Equal(t, version, 3)

	s.Exec(row("a", 4))
	head, err := s.log.Head(ctx)
	pgtest.Must(t, err)
	pgtest.Equal(t, head, 5)

	s.Exec(row("a", 5))
	_, err = s.log.Append(ctx, logtest.Events("New"), dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{"n:5"}}}})
	pgtest.Fails(t, err, dcb.ErrConflict)

	subscriber := logtest.Subscribe(t, s.log, dcb.All(), 6)
	s.Exec(row("b", 2))
	pgtest.Equal(t, subscriber.Next(), 7)
	s.Exec(row("b", 3))
	pgtest.Equal(t, subscriber.Next(), 8)
	s.verifies()
}

func TestBridgeOrdersTransactionsByCauseAndKeepsThemTogether(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	slow, rolledBack := s.Hold(row("slow", 1)), s.Hold(row("never", 1))
	s.Exec(row("c", 2) + row("c", 1) + row("d", 1))
	_, err := slow.Exec(t.Context(), `SAVEPOINT s;`+row("undone", 1)+`ROLLBACK TO s;`+row("c", 3))
	pgtest.Must(t, err)
	pgtest.Must(t, slow.Commit(t.Context()))
	pgtest.Must(t, rolledBack.Rollback(t.Context()))
	s.has("1:a@1", "2:b@1", "3:c@1", "4:c@2", "5:d@1", "6:slow@1", "7:c@3")

	// One that was open while later ones were absorbed.
	late := s.Hold(row("late", 1))
	s.Exec(row("d", 2))
	appendTo(t, s.store, "d", 2)
	pgtest.Must(t, late.Commit(t.Context()))
	pgtest.Equal(t, layout(t, s.store)[7:], []string{"8:d@2", "9:d@3", "10:late@1"})
	s.verifies()

	// A reader of the table that has handled id 9, which is c@3, must still get the rows with ids 10 to 12.
	position, err := migrate.Checkpoint(t.Context(), s.Pool, migrate.Config{}, 9)
	pgtest.Must(t, err)
	pgtest.Equal(t, position, 7)
}

func TestBridgeChangesNothingForOldCode(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	role, app := s.NewRole()
	s.Exec(`GRANT SELECT, INSERT, UPDATE ON ev TO ` + role + `; GRANT USAGE ON ev_id_seq TO ` + role)
	gate := s.Hold(`LOCK TABLE dcb.gate IN EXCLUSIVE MODE`)
	for i, level := range []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.RepeatableRead, pgx.Serializable} {
		pgtest.Must(t, pgx.BeginTxFunc(t.Context(), app, pgx.TxOptions{IsoLevel: level}, func(tx pgx.Tx) error {
			tag, err := tx.Exec(t.Context(), `SET LOCAL lock_timeout = '1s';`+row("c", i))
			pgtest.Must(t, err)
			pgtest.Equal(t, tag.RowsAffected(), 1)
			var last int
			pgtest.Must(t, tx.QueryRow(t.Context(), `SELECT lastval()`).Scan(&last))
			pgtest.Equal(t, last, 3+i)
			return nil
		}))
	}
	_, err := app.Exec(t.Context(), `INSERT INTO ev (stream_id, version) VALUES ('a', 1) ON CONFLICT DO NOTHING;
		UPDATE ev SET published = true`)
	pgtest.Must(t, err)
	_, err = app.Exec(t.Context(), row("a", 1))
	pgtest.Fails(t, err, nil, "23505", "ev_stream_id_version_key")
	pgtest.Must(t, gate.Rollback(t.Context()))

	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestBridgeAbsorbsABulkLoadInBatchesWhateverItsOrder(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(`INSERT INTO ev (stream_id, version, event_type) SELECT 's' || n % 500, n / 500, 'Old'
		FROM generate_series(0, 4999) n ORDER BY md5(n::text)`)
	pgtest.Equal(t, s.Text(`SELECT dcb.absorb()::text`), "true")
	pgtest.Equal(t, s.status().Bridge.Backlog, 3000)
	pgtest.Equal(t, appendTo(t, s.store, "s7", 9).Position, 5003)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestBridgeQueueStaysCheapUnderAnOldSnapshot(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;` + row("open", 1))
	work := func() int64 {
		pgtest.Equal(t, s.strays(), [3]int64{})
		return s.Buffers(`SELECT dcb.has_backlog()`)
	}
	s.Exec(row("a", 2))
	before := work()
	for i := range 100 {
		s.Exec(fmt.Sprintf(`INSERT INTO ev (stream_id, version, event_type) SELECT 's%d', n, 'Old'
			FROM generate_series(1, 100) n`, i))
		s.Exec(`SELECT dcb.absorb()`)
	}
	if after := work(); after > before+10 {
		t.Fatalf("a look at the queue touches %d pages, and touched %d", after, before)
	}
}

func TestBridgeServesReadOnlyRolesAndTransactions(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	ctx := t.Context()
	role, pool := s.NewRole()
	s.Exec(`GRANT USAGE ON SCHEMA dcb TO ` + role + `; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO ` + role +
		`; REVOKE ALL ON dcb.queue, dcb.queue_mark, dcb.strays FROM ` + role)
	s.Exec(row("a", 2))
	pgtest.Equal(t, len(logtest.All(t, logtest.Open(t, pool))), 3)

	// A session that may not write is like a replica.
	s.Exec(row("a", 3))
	pgtest.Equal(t, len(logtest.All(t, logtest.Open(t, s.NewPool("default_transaction_read_only", "on")))), 3)

	// A transaction's read leaves the gate free, unless the pool has no other connection.
	tx := s.Hold(`SELECT`)
	pgtest.Equal(t, len(logtest.All(t, s.log.WithTx(tx))), 4)
	appendTo(t, s.store, "b", 1)
	s.Exec(row("a", 4))
	single := s.NewPool("pool_max_conns", "1")
	log := logtest.Open(t, single)
	pgtest.Must(t, pgx.BeginFunc(ctx, single, func(tx pgx.Tx) error {
		pgtest.Equal(t, len(logtest.All(t, log.WithTx(tx))), 6)
		return nil
	}))

	// It sees its own rows, and takes them back with it.
	_, err := tx.Exec(ctx, row("a", 5))
	pgtest.Must(t, err)
	inTx := streams.New(s.log.WithTx(tx))
	pgtest.Equal(t, len(layout(t, inTx)), 7)
	appendTo(t, inTx, "a", 5)
	pgtest.Must(t, tx.Rollback(ctx))
	pgtest.Equal(t, len(logtest.All(t, s.log)), 6)

	// An old snapshot learns that it is one.
	old := s.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT`)
	s.Exec(row("a", 5))
	_, err = streams.New(s.log.WithTx(old)).AppendToStream(ctx, "a", 4, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrStaleSnapshot, "40001")
	pgtest.Must(t, old.Rollback(ctx))
	s.verifies()
}

func TestBridgeWaitsOnlyWithTheAppendThatNeedsTheRow(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	attempt := func(store *streams.Store, id string, expected int64) <-chan error {
		result := make(chan error, 1)
		go func() {
			_, err := store.AppendToStream(context.Background(), id, expected, dcb.Event{Type: "New"})
			result <- err
		}()
		return result
	}
	open := s.Hold(row("a", 2) + row("c", 1))
	impatient := streams.New(logtest.Open(t, s.Pool, dcb.WithGateTimeout(300*time.Millisecond)))
	pgtest.Fails(t, <-attempt(impatient, "a", 1), dcb.ErrGateTimeout)

	patient := streams.New(logtest.Open(t, s.Pool, dcb.WithGateTimeout(time.Minute)))
	exact, anywhere := attempt(patient, "a", 1), attempt(patient, "c", streams.Any)
	for version := range int64(20) {
		appendTo(t, patient, "b", version+1)
	}
	pgtest.Must(t, open.Commit(t.Context()))
	pgtest.Fails(t, <-exact, dcb.ErrConflict)
	pgtest.Must(t, <-anywhere)
	pgtest.Equal(t, s.Text(`SELECT string_agg(event_type, ' ' ORDER BY version) FROM ev WHERE stream_id = 'c'`),
		"Old New")

	open = s.Hold(row("a", 3))
	exact = attempt(patient, "a", 2)
	pgtest.Must(t, open.Rollback(t.Context()))
	pgtest.Must(t, <-exact)
	s.verifies()
}

func TestSubscriptionWaitsOutALockOnTheBridgedTable(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(row("a", 2))
	altering := s.Hold(`LOCK TABLE ev`)
	log := logtest.Open(t, s.Pool, dcb.WithGateTimeout(20*time.Millisecond))
	_, err := log.Head(t.Context())
	pgtest.Fails(t, err, dcb.ErrGateTimeout)
	released := make(chan error)
	time.AfterFunc(300*time.Millisecond, func() { released <- altering.Rollback(context.Background()) })
	defer func() { pgtest.Must(t, <-released) }()
	pgtest.Equal(t, logtest.Subscribe(t, log, dcb.All(), 2).Next(), 3)
}

func TestBridgeRefusesTheOldLibraryWhileItIsBehind(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	const read = `SELECT count(*) FROM dcb.read('{"{}"}', '{"{}"}', 0, 100, NULL, 100, 1000, false, false)`
	pgtest.Equal(t, s.Int(read), 2)
	s.Exec(row("a", 2))
	for _, sql := range []string{read, `SELECT dcb.current_version('stream:a')`} {
		_, err := s.Pool.Exec(t.Context(), sql)
		pgtest.Fails(t, err, nil, "upgrade Tributary")
	}
}
