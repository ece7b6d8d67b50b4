package migrations_test

import (
	"database/sql"
	"errors"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func bridged(t *testing.T) (*pgtest.DB, client) {
	t.Helper()
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(0))
	_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Bridge: true})
	pgtest.Must(t, err)
	return db, newClient(t, db)
}

// oldRows is old code's insert of a stream, up to a version.
func oldRows(stream string, last int) string {
	return fmt.Sprintf(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT '%s', v, 'Old', '{}' FROM generate_series(0, %d) v`, stream, last)
}

const countAll = `SELECT count(position) FROM dcb.read_events('[{}]')`

func TestSQLAbsorbsTheBacklogFirst(t *testing.T) {
	for _, level := range levels {
		db, c := bridged(t)
		db.Exec(oldRows("s", 2100))
		tx := c.begin(level)
		tx.fails(appending(oneEvent+`, expected_versions => '{"stream:s": 1999}'`), "TR020", "at version 2100")

		tx = c.begin(level)
		tx.gives(countAll, "2101")
		tx.gives(`SHOW lock_timeout`, "0")
		_, err := tx.try(appending(oneEvent + `, expected_versions => '{"stream:s": 2100}'`))
		pgtest.Must(t, err)
		pgtest.Must(t, tx.tx.Commit())
		pgtest.Equal(t, db.Int(`SELECT sequence_number FROM ledger WHERE event_type = 'E'`), 2101)

		// With no backlog a read takes no gate, and the transaction's own rows are a backlog.
		db.Exec(`GRANT INSERT ON ledger TO ` + c.role + `; GRANT USAGE ON ledger_global_position_seq TO ` + c.role)
		tx = c.begin(level)
		tx.gives(countAll, "2102")
		pgtest.Equal(t, db.Int(gateHolders), 0)
		tx.gives(oldRows("own", 0), "")
		tx.gives(countAll, "2103")
		pgtest.Must(t, tx.tx.Commit())
	}
}

func TestSQLReadThatCannotAbsorbSaysSo(t *testing.T) {
	db, c := bridged(t)
	db.Exec(oldRows("s", 0))
	var warnings []string
	config := db.Pool.Config().ConnConfig
	config.RuntimeParams["default_transaction_read_only"] = "on"
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { warnings = append(warnings, n.Code) }
	readOnly, err := pgx.ConnectConfig(t.Context(), config)
	pgtest.Must(t, err)
	defer readOnly.Close(t.Context())
	var events, head int
	pgtest.Must(t, readOnly.QueryRow(t.Context(),
		`SELECT count(position), max(head) FROM dcb.read_events('[{}]', with_head => true)`).Scan(&events, &head))
	pgtest.Equal(t, events, 0)
	pgtest.Equal(t, warnings, []string{"01TR0"})
	c.fails(appending(oneEvent+`, '[{"types": ["Old"]}]', `+fmt.Sprint(head)), "TR020")

	holder := db.Hold(`LOCK TABLE dcb.gate IN EXCLUSIVE MODE`)
	waiter := c.begin(sql.LevelReadCommitted)
	waiter.gives(`SET LOCAL lock_timeout = 20`, "")
	waiter.fails(countAll, "55P03", "waiting for the gate")
	pgtest.Must(t, holder.Rollback(t.Context()))

	stale := c.begin(sql.LevelRepeatableRead)
	c.gives(countAll, "1")
	stale.gives(countAll, "0")
	pgtest.Equal(t, db.Int(gateHolders), 0)
	stale.fails(appending(oneEvent), "40001")

	db.Exec(`ALTER TABLE ledger DISABLE TRIGGER USER`)
	c.fails(countAll, "TR002", "backfill bridge")
	c.fails(appending(oneEvent), "TR002")
	_, err = readOnly.Exec(t.Context(), countAll)
	pgtest.Equal(t, codeOf(err), "TR002")
}

func TestSQLRacesARowOfOldCode(t *testing.T) {
	for _, race := range []struct {
		level          sql.IsolationLevel
		expected, code string
		commit         bool
		rows           string
	}{
		{sql.LevelReadCommitted, `"no_stream"`, "TR020", true, "Old"},
		{sql.LevelReadCommitted, `"any"`, "", true, "Old E"},
		{sql.LevelReadCommitted, `"no_stream"`, "", false, "E"},
		{sql.LevelRepeatableRead, `"any"`, "40001", true, "Old"},
		{sql.LevelSerializable, `"no_stream"`, "40001", true, "Old"},
	} {
		db, c := bridged(t)
		old, tx, done := db.Hold(oldRows("s", 0)), c.begin(race.level), make(chan error, 1)
		go func() {
			_, err := tx.try(appending(oneEvent + `, expected_versions => '{"stream:s": ` + race.expected + `}'`))
			done <- err
		}()
		pgtest.Await(t, "the append to pause without the gate", func() bool {
			return db.Int(`SELECT count(*) FROM pg_stat_activity
				WHERE wait_event = 'PgSleep' AND datname = current_database() AND (`+gateHolders+`) = 0`) > 0
		})
		if race.commit {
			pgtest.Must(t, old.Commit(t.Context()))
		} else {
			pgtest.Must(t, old.Rollback(t.Context()))
		}
		pgtest.Equal(t, codeOf(<-done), race.code)
		pgtest.Equal(t, tx.tx.Commit() == nil, race.code == "")
		pgtest.Equal(t, db.Text(`SELECT string_agg(event_type, ' ' ORDER BY sequence_number) FROM ledger`), race.rows)
		c.gives(`SELECT string_agg(type, ' ') FROM dcb.read_events('[{}]')`, race.rows)
	}
}

func TestSQLRowThatTheTableWillNotTake(t *testing.T) {
	db, c := bridged(t)
	c.fails(appending(`'[{"type": "E", "tags": ["stream:s"]}]'`), "TR005", "payload")

	db.Exec(`CREATE UNIQUE INDEX once ON ledger (event_type);` + oldRows("other", 0))
	c.fails(appending(`'[{"type": "Old", "tags": ["stream:s"], "data": {}}]'`), "TR005", "once")

	db.Exec(`DROP INDEX once`)
	db.Hold(oldRows("s", 0))
	tx := c.begin(sql.LevelReadCommitted)
	tx.gives(`SET LOCAL lock_timeout = 200`, "")
	tx.fails(appending(oneEvent), "55P03", "old code holds what the row needs")
}

// takeNumber appends the count of the events that it has read.
func (c client) takeNumber(level sql.IsolationLevel) (err error) {
	if level != sql.LevelDefault {
		if c.tx, err = c.pool.BeginTx(c.t.Context(), &sql.TxOptions{Isolation: level}); err != nil {
			return err
		}
		defer func() { _ = c.tx.Rollback() }()
	}
	const query = `[{"tags": ["stream:s"]}]`
	state, err := c.try(`SELECT count(position), max(head) FROM dcb.read_events($1, with_head => true)`, query)
	if err != nil {
		return err
	}
	var count, head int
	if _, err := fmt.Sscanf(state, "%d | %d", &count, &head); err != nil {
		return err
	}
	_, err = c.try(appending(`$1, $2, $3`),
		fmt.Sprintf(`[{"type": "SQL", "tags": ["stream:s"], "data": %d}]`, count), query, head)
	if err != nil || c.tx == nil {
		return err
	}
	return c.tx.Commit()
}

func takeNumberInGo(t *testing.T, log *dcb.Store) error {
	t.Helper()
	var (
		query = dcb.Query{{Tags: []string{"stream:s"}}}
		head  dcb.Position
		count int
	)
	for _, err := range log.Read(t.Context(), query, dcb.NoteHead(&head)) {
		if err != nil {
			return err
		}
		count++
	}
	_, err := log.Append(t.Context(), []dcb.Event{{Type: "Go", Tags: query[0].Tags, Data: fmt.Append(nil, count)}},
		dcb.Condition{FailIfMatch: query, After: head})
	return err
}

func TestSQLRacesGoAndOldCode(t *testing.T) {
	const each = 15
	for _, onBridge := range []bool{false, true} {
		var (
			db      *pgtest.DB
			c       client
			writers []func() error
		)
		if onBridge {
			db, c = bridged(t)
			writers = append(writers, func() error {
				_, err := db.Pool.Exec(t.Context(), `
					INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
					SELECT 's', count(*), 'Old', to_jsonb(count(*)) FROM ledger`)
				return err
			})
		} else {
			db, _ = logtest.New(t)
			c = newClient(t, db)
		}
		log := logtest.Open(t, db.NewPool())
		writers = append(writers, func() error { return takeNumberInGo(t, log) })
		for _, level := range append(levels, sql.LevelDefault) {
			writers = append(writers, func() error { return c.takeNumber(level) })
		}
		pgtest.Must(t, errors.Join(logtest.Race(len(writers), func(i int) error {
			for taken := 0; taken < each; {
				switch err := writers[i](); {
				case err == nil:
					taken++
				case codeOf(err) == "23505" && onBridge && i == 0:
				case codeOf(err) != "TR020" && codeOf(err) != "40001" && !errors.Is(err, dcb.ErrConflict):
					return err
				}
			}
			return nil
		})...))
		all := logtest.All(t, log)
		pgtest.Equal(t, len(all), each*len(writers))
		for n, e := range all {
			pgtest.Equal(t, string(e.Data), fmt.Sprint(n))
		}
	}
}

func TestSQLHeadOutlastsARollback(t *testing.T) {
	db, c := bridged(t)
	const coupon = `'[{"tags": ["stream:coupon"]}]'`
	readAndRollBack := func(want string) {
		tx := c.begin(sql.LevelReadCommitted)
		// The second read finds no backlog, only the first one's events.
		for range 2 {
			tx.gives(`SELECT max(head) FROM dcb.read_events(`+coupon+`, with_head => true)`, want)
		}
		pgtest.Must(t, tx.tx.Rollback())
	}
	slow := db.Hold(oldRows("coupon", 0))
	db.Exec(oldRows("other", 0))
	readAndRollBack("0")
	pgtest.Must(t, slow.Commit(t.Context()))
	c.fails(appending(oneEvent+`, `+coupon+`, 0`), "TR020", "position 1")

	readAndRollBack("1")
	c.gives(appending(oneEvent+`, `+coupon+`, 1`), "3")
}
