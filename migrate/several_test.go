package migrate_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// twoTables share the stream id 7. The clock steps back within orders' stream 7, and payments' times are Berlin's.
const twoTables = `
	CREATE TABLE orders (id bigserial PRIMARY KEY, stream_id text, version int, event_type text, data jsonb,
	                     created_at timestamptz DEFAULT now(), UNIQUE (stream_id, version));
	INSERT INTO orders VALUES (DEFAULT, '7', 1, 'Old', '{}', '2024-01-01 10:01Z'),
		(DEFAULT, '8', 1, 'Old', '{}', '2024-01-01 10:03Z'), (DEFAULT, '7', 2, 'Old', '{}', '2024-01-01 10:05Z'),
		(DEFAULT, '7', 3, 'Old', '{}', '2024-01-01 10:00Z');
	CREATE TABLE payments (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), aggregate_id int NOT NULL,
	                       version int NOT NULL, kind text, payload json, created_at timestamp,
	                       global_position bigserial UNIQUE, UNIQUE (aggregate_id, version));
	INSERT INTO payments VALUES (DEFAULT, 7, 1, 'Paid', '{"order": 8}', '2024-01-01 11:02'),
		(DEFAULT, 7, 2, 'Paid', '{}', '2024-01-01 11:04');`

var (
	bothTables = []migrate.Table{
		{Name: "orders"}, {Name: "payments", Map: fields{"type": "kind"}, TimeZone: "Europe/Berlin"},
	}
	merged = strings.Fields("1:orders-7@1 2:payments-7@1 3:orders-8@1 4:payments-7@2 5:orders-7@2 6:orders-7@3")
)

func order(stream string, version int) string {
	return strings.Replace(row(stream, version), "INTO ev", "INTO orders", 1)
}

func payment(stream, version int) string {
	return fmt.Sprintf(`INSERT INTO payments VALUES (DEFAULT, %d, %d, 'Paid', '{}');`, stream, version)
}

func opened(t *testing.T, db *pgtest.DB, config migrate.Config) span {
	t.Helper()
	run(t, db, config)
	log := logtest.Open(t, db.Pool)
	both := migrate.Config{Tables: []migrate.Table{{Name: "orders"}, {Name: "payments"}}}
	return span{db, t, both, log, streams.New(log)}
}

func TestSeveralTablesShareALog(t *testing.T) {
	t.Parallel()
	db := load(t, twoTables)
	config := migrate.Config{Tables: bothTables, Tags: []string{"Old:order=$entity", "Paid:order=$.order"}}
	plan := planned(t, db, config)
	pgtest.Equal(t, *plan.Members[1].Counts, migrate.Counts{Rows: 2, Streams: 1, FirstVersion: 1})
	pgtest.Equal(t, *plan.Rules[1].Coverage, migrate.Coverage{Hits: 1, Misses: 1})
	pgtest.Contains(t, plan.Next, "run --table orders --table payments --map type=kind --time-zone Europe/Berlin")

	s := opened(t, db, config)
	s.has(merged...)
	s.verifies()
	pgtest.Equal(t, s.status().Next, "backfill bridge --table public.orders --table public.payments")
	s.Exec(payment(9, 1))
	pgtest.Equal(t, s.do(migrate.Bridge).Phase, migrate.PhaseBridged)

	s.Exec(`BEGIN;` + order("8", 2) + payment(7, 3) + order("8", 3) + `COMMIT`)
	appendTo(t, s.store, "payments-7", 3)
	appendTo(t, s.store, "orders-7", 3)
	pgtest.Equal(t, layout(t, s.store)[6:], strings.Fields(
		"7:payments-9@1 8:orders-8@2 9:payments-7@3 10:orders-8@3 11:payments-7@4 12:orders-7@4"))
	pgtest.Equal(t, s.Text(`SELECT (SELECT stream_id || '@' || version FROM orders WHERE event_type = 'New')
		|| (SELECT ' ' || aggregate_id || '@' || version FROM payments WHERE kind = 'New')`), "7@4 7@4")
	_, err := s.store.AppendToStream(t.Context(), "7", streams.Any, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, `begin its id with "orders-" or "payments-"`)

	// A rule across both tables.
	s.Exec(`INSERT INTO payments VALUES (DEFAULT, 9, 2, 'Paid', '{"order": 8}')`)
	about := dcb.Query{{Tags: []string{"order:8"}}}
	_, err = s.log.Append(t.Context(), logtest.Events("Shipped"), dcb.Condition{FailIfMatch: about, After: 12})
	pgtest.Fails(t, err, dcb.ErrConflict)
	pgtest.Equal(t, len(pgtest.Collect(t, s.log.Read(t.Context(), about))), 5)
	pgtest.Equal(t, s.do(migrate.Verify).Verification.Rows, 13)

	for table, want := range map[string]dcb.Position{"orders": 4, "payments": 6} {
		got, err := migrate.Checkpoint(t.Context(), s.Pool, migrate.Config{Table: table}, 2)
		pgtest.Must(t, err)
		pgtest.Equal(t, got, want)
	}
	_, err = migrate.Checkpoint(t.Context(), s.Pool, migrate.Config{}, 2)
	pgtest.Fails(t, err, migrate.ErrUsage, "--table")
}

func TestSeveralTablesRollBackTogetherAndResume(t *testing.T) {
	t.Parallel()
	s := opened(t, load(t, twoTables), migrate.Config{Tables: bothTables, Bridge: true})
	one := migrate.Config{Table: "payments"}
	_, err := migrate.Rollback(t.Context(), s.Pool, one)
	pgtest.Fails(t, err, migrate.ErrUsage, "rollback --table public.orders --table public.payments")
	_, err = migrate.Cutover(t.Context(), s.Pool, one)
	pgtest.Fails(t, err, migrate.ErrUsage, "can only be bridged")

	pgtest.Equal(t, s.do(migrate.Rollback).Phase, migrate.PhaseRolledBack)
	pgtest.Equal(t, s.Int(ourTriggers), 0)
	s.Exec(order("8", 2) + `DELETE FROM payments WHERE version = 1`)
	pgtest.Contains(t, said(t, s.again(one), "accepted"), "public.payments: ", `stream "payments-7"`)
	s.Exec(order("8", 3))
	s.has(append(merged, "7:orders-8@2", "8:orders-8@3")...)
	s.verifies()
}

func TestEachOfSeveralTablesIsMendedAlone(t *testing.T) {
	t.Parallel()
	s := opened(t, load(t, twoTables), migrate.Config{Tables: bothTables, Bridge: true})
	s.Exec(`UPDATE orders SET event_type = 'Other' WHERE id = 1`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 1, 0})
	pgtest.Contains(t, said(t, s.status(), "changed"), "in public.orders")
	report, err := migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers)
	pgtest.Equal(t, report.Members[1].Verification.Differences, 0)

	s.Exec(payment(7, 3) + `ALTER TABLE payments DISABLE TRIGGER ALL;` + payment(7, 4) +
		`ALTER TABLE payments RENAME TO paid`)
	s.again(migrate.Config{Table: "paid"})
	s.has(append(merged, "7:payments-7@3", "8:payments-7@4")...)
	pgtest.Equal(t, s.strays(), [3]int64{0, 1, 0})
	pgtest.Equal(t, s.status().Members[1].Table, "public.paid")

	s.Exec(`ALTER TABLE orders RENAME data TO body; ALTER TABLE paid RENAME payload TO body;` +
		`INSERT INTO orders VALUES (DEFAULT, '9', 1, 'Old'); INSERT INTO paid VALUES (DEFAULT, 9, 1, 'Paid')`)
	_, err = migrate.Bridge(t.Context(), s.Pool, migrate.Config{Table: "orders", Map: fields{"data": "body"}})
	pgtest.Fails(t, err, nil, "is mended, but another's is broken")
	pgtest.Contains(t, said(t, s.status(), "bridge_broken"), "the mapping of public.paid")
	s.again(migrate.Config{Table: "paid", Map: fields{"data": "body"}})
	pgtest.Equal(t, len(layout(t, s.store)), len(merged)+4)

	s.Exec(`CREATE TABLE spare (LIKE paid INCLUDING INDEXES); DROP TABLE paid`)
	_, err = s.log.Head(t.Context())
	pgtest.Fails(t, err, dcb.ErrBridgeBroken, "public.paid", "create it again")
	s.Exec(`ALTER TABLE spare RENAME TO paid`)
	s.again(migrate.Config{Table: "paid"})
	pgtest.Equal(t, len(layout(t, s.store)), len(merged)+4)
}

func TestTableJoinsALiveLog(t *testing.T) {
	t.Parallel()
	s := opened(t, load(t, twoTables+`INSERT INTO payments SELECT gen_random_uuid(), 9, v, 'Paid', '{}', '2024-02-01'
		FROM generate_series(1, 20) v`), migrate.Config{Table: "orders", Bridge: true})
	_, err := migrate.Bridge(t.Context(), s.Pool, migrate.Config{Table: "payments", Where: "true"})
	pgtest.Fails(t, err, migrate.ErrRefused, "bridge --table public.orders --table public.payments --where true")

	// At each step, both old code and Go go on. The first try is stopped halfway through history.
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	steps := 0
	config := migrate.Config{Tables: bothTables, BatchSize: 5, Progress: func(p migrate.Progress) {
		if steps++; s.Int(`SELECT count(*) FROM pg_locks WHERE relation = 'dcb.gate'::regclass
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`) > 0 {
			return
		}
		s.Exec(`INSERT INTO payments SELECT gen_random_uuid(), 9, max(version) + 1, 'Paid', '{}'
			FROM payments;` + order(fmt.Sprint("new", steps), 1))
		appendTo(t, s.store, fmt.Sprint("new", steps), 1)
		if p.Step == "copying" && p.Done == 10 {
			stop()
		}
	}}
	_, err = migrate.Bridge(ctx, s.Pool, config)
	pgtest.Fails(t, err, context.Canceled)
	pgtest.Contains(t, said(t, s.status(), "joining"), "public.payments")
	_, err = s.store.AppendToStream(t.Context(), "payments-1", streams.Any, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "still joining")

	s.again(config)
	pgtest.Equal(t, s.strays(), [3]int64{})
	pgtest.Equal(t, len(s.status().Warnings), 0)
	pgtest.Equal(t, layout(t, s.store)[:4], strings.Fields("1:7@1 2:8@1 3:7@2 4:7@3"))
	pgtest.Equal(t, int64(len(layout(t, s.store))),
		s.Int(`SELECT count(*) + (SELECT count(*) FROM orders) FROM payments`))
	appendTo(t, s.store, "payments-7", 2)
	s.verifies()

	s.Exec(order("payments-7", 9))
	pgtest.Equal(t, s.strays(), [3]int64{1, 0, 0})
}

func TestWritersRaceOnSeveralTables(t *testing.T) {
	t.Parallel()
	s := opened(t, load(t, twoTables), migrate.Config{Tables: bothTables, Bridge: true})
	const each = 20
	pgtest.Must(t, errors.Join(logtest.Race(4, func(i int) (err error) {
		for n := 1; n <= each && err == nil; n++ {
			switch i {
			case 0:
				_, err = s.Pool.Exec(t.Context(), order("1", n))
			case 1:
				_, err = s.Pool.Exec(t.Context(), payment(1, n))
			default:
				id := []string{"orders-2", "payments-2"}[i-2]
				_, err = s.store.AppendToStream(t.Context(), id, streams.Any, dcb.Event{Type: "New"})
			}
		}
		return err
	})...))
	pgtest.Equal(t, len(layout(t, s.store)), len(merged)+4*each)
	s.verifies()
}

func TestTablesThatCannotShareALogAreRefused(t *testing.T) {
	t.Parallel()
	const sharedID = `ALTER TABLE orders ADD event_id uuid UNIQUE DEFAULT gen_random_uuid();
		UPDATE payments SET id = (SELECT event_id FROM orders WHERE id = 1) WHERE version = 1`
	for name, test := range map[string]struct {
		before *migrate.Config
		sql    string
		tables []migrate.Table
		want   string
	}{
		"twice":         {tables: []migrate.Table{{Name: "orders"}, {Name: "public.orders"}}, want: "named twice"},
		"first version": {sql: `UPDATE payments SET version = version - 1`, want: "--first-version 1"},
		"a bad row":     {sql: `UPDATE payments SET kind = NULL`, want: "public.payments: "},
		"prefixes": {
			tables: []migrate.Table{{Name: "orders", Prefix: "payments-x"}, bothTables[1]}, want: "another --prefix",
		},
		"shared ids": {sql: sharedID, want: "public.payments: rows have the same id"},
		"an event's id": {
			before: &migrate.Config{Table: "orders", Bridge: true}, sql: sharedID,
			want: "--map id=NULL, which derives ids and keeps the column in extra (after --table public.payments)",
		},
		"a copy":    {before: &migrate.Config{Table: "orders"}, want: "give --restart"},
		"a cutover": {before: &migrate.Config{Table: "orders", Cutover: true}, want: "is cut over"},
		"taken ids": {
			before: &migrate.Config{Table: "orders", Bridge: true}, sql: order("payments-1", 1),
			want: "another --prefix",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := load(t, twoTables+test.sql)
			if test.before != nil {
				run(t, db, *test.before)
			}
			if test.tables == nil {
				test.tables = bothTables
			}
			_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Tables: test.tables, Bridge: true})
			pgtest.Fails(t, err, nil, test.want)
			pgtest.Equal(t, db.Int(ourTriggers+` AND tgrelid = 'payments'::regclass`), 0)
		})
	}
}

func TestTenantsTablesWithOneNameTakeTheirSchemas(t *testing.T) {
	t.Parallel()
	db := load(t, `CREATE SCHEMA a; CREATE SCHEMA "B"; SET search_path = a;`+bridgeTable+
		`SET search_path = "B";`+bridgeTable+`RESET search_path`)
	run(t, db, migrate.Config{Table: "a.ev"})
	s := opened(t, db, migrate.Config{Tables: []migrate.Table{{Name: "a.ev"}, {Name: `"B".ev`}}, Restart: true})
	s.has("1:a.ev-a@1", "2:B.ev-a@1", "3:a.ev-b@1", "4:B.ev-b@1")
}
