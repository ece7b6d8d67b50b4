package migrate_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
	"github.com/tributary/tributary/streams"
)

var ledger = migrate.Config{Table: "ledger"}

func TestEveryNumberIsKept(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(500))
	log, store := migrated(t, db, migrate.Config{Table: "ledger", BatchSize: 64})
	all := logtest.All(t, log)
	pgtest.Equal(t, len(all), 500)
	for n, e := range all {
		pgtest.Equal(t, e.Position, dcb.Position(n+n/50+1))
		pgtest.Equal(t, e.Versions,
			[]dcb.TagVersion{{Tag: fmt.Sprint("stream:account-", n%50), Version: int64(n / 50)}})
		pgtest.Equal(t, string(e.Data), fmt.Sprintf(`{"memo": "größe", "cents": %d, "owner": "o%d"}`, n, n%50%7))
		pgtest.Equal(t, e.Metadata == nil, n%3 == 0)
		pgtest.Equal(t, e.OccurredAt, time.UnixMilli(1700000000_000+int64(n)*1500))
		pgtest.Equal(t, e.RecordedAt, e.OccurredAt.Add(time.Second))
	}
	// The last row is at 509, and the sequence has handed out 516.
	pgtest.Equal(t, appendTo(t, store, "account-3", 9), streams.Result{Version: 10, Position: 517})
	pgtest.Equal(t,
		db.Int(`SELECT min(reltuples)::bigint FROM pg_class
			WHERE oid IN ('dcb.events'::regclass, 'dcb.tags'::regclass)`), 500)
}

func TestPayloadsArriveUnchanged(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	for columnType, payloads := range map[string][]string{
		"json":  {`"\u0000"`, `["\udc00"]`, `{"b":2.50,  "b":1E+400}`, `null`},
		"jsonb": {`{"a": 2.50}`, `null`},
		"text":  {``, ` \x00 é `},
		"bytea": {"", "\x00\xff\\"},
	} {
		db.Exec(fmt.Sprintf(`CREATE TABLE of_%[1]s (stream text, version serial, type text, data %[1]s,
			metadata %[1]s)`, columnType))
		want := [][]byte{}
		for _, payload := range payloads {
			want = append(want, []byte(payload))
		}
		want = append(want, nil)
		cast := "convert_from($1, 'UTF8')::" + columnType
		if columnType == "bytea" {
			cast = "$1::bytea"
		}
		for _, payload := range want {
			_, err := db.Pool.Exec(t.Context(),
				fmt.Sprintf(`INSERT INTO of_%s VALUES ('s', DEFAULT, 'E', %[2]s, %[2]s)`, columnType, cast), payload)
			pgtest.Must(t, err)
		}
		log, _ := migrated(t, db, migrate.Config{Table: "of_" + columnType, Schema: columnType})
		var data, metadata [][]byte
		for _, e := range logtest.All(t, log) {
			data, metadata = append(data, e.Data), append(metadata, e.Metadata)
			pgtest.Equal(t, e.OccurredAt.IsZero(), true)
		}
		pgtest.Equal(t, data, want)
		pgtest.Equal(t, metadata, want)
	}
}

func TestZonelessTimesIgnoreTheServersZone(t *testing.T) {
	t.Parallel()
	for zone, hour := range map[string]int{"": 13, "europe/berlin": 11} {
		db := load(t, fixture.Tickets)
		db.Pool = db.NewPool("timezone", "Pacific/Auckland", "datestyle", "German", "pool_max_conns", "1")
		run(t, db, migrate.Config{Table: "tickets", TimeZone: zone})
		_, store := migrated(t, db, migrate.Config{Table: "tickets"})
		pgtest.Equal(t, db.Text(`SHOW TimeZone`), "Pacific/Auckland")

		events, err := store.ReadStream(t.Context(), "Ticket-1", 0)
		pgtest.Must(t, err)
		pgtest.Equal(t, len(events), 3)
		pgtest.Equal(t, events[0].OccurredAt, time.Date(2025, 7, 1, hour, 0, 0, 0, time.UTC))
		pgtest.Equal(t, string(events[0].Data), `{"z": 1,   "a": 18446744073709551617}`)
		pgtest.Equal(t, appendTo(t, store, "Ticket-2", 0), streams.Result{Version: 1, Position: 7})
	}
}

func TestIDsAreKeptOrDerivedAndOtherColumnsKept(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(3)+`
		ALTER TABLE ledger ADD event_id text, ADD "Tenant's" json DEFAULT '"\u0000"', ADD kept bytea DEFAULT '\x01';
		UPDATE ledger SET event_id = (ARRAY['A0000000-0000-4000-8000-00000000000B', 'evt_17'])[global_position]`)
	log, _ := migrated(t, db, migrate.Config{Table: "ledger", RejectLegacyWrites: true})
	var ids []string
	for _, e := range logtest.All(t, log) {
		ids = append(ids, e.ID.String())
	}
	// The last two are the SHA-256 of "public.ledger/1/account-0" and "public.ledger/2/account-0", marked as version 8.
	pgtest.Equal(t, ids, []string{
		"a0000000-0000-4000-8000-00000000000b", "f1266a0d-66ca-8c84-850e-b82fb10a9f23",
		"ae80f3b0-c370-86fe-8204-0505bfef1794",
	})
	pgtest.Equal(t, string(logtest.All(t, log)[1].Extra), `{"event_id":"evt_17","Tenant's":"\u0000","kept":"\\x01"}`)

	// A client that repeats its last legacy append learns where it went.
	position, err := log.Append(t.Context(), []dcb.Event{logtest.All(t, log)[0].Event})
	pgtest.Must(t, err)
	pgtest.Equal(t, position, 1)
}

func TestWithoutPositionsVersionOrderHolds(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Bare+`
		CREATE TABLE timed (stream text, version int, type text, data text, created_at timestamptz,
		PRIMARY KEY (stream, version));
		INSERT INTO timed SELECT s, v, 'E', '', to_timestamp(at)
		FROM (VALUES ('a', 2, 10), ('b', 0, 40), ('a', 1, 50), ('a', 0, 20), ('b', 1, NULL), ('b', 2, 60)) x(s, v, at)`)
	_, store := migrated(t, db, migrate.Config{Table: "timed", BatchSize: 2})
	pgtest.Equal(t, layout(t, store), []string{"1:a@0", "2:b@0", "3:b@1", "4:a@1", "5:a@2", "6:b@2"})
	_, err := migrate.Checkpoint(t.Context(), db.Pool, migrate.Config{}, 1)
	pgtest.Fails(t, err, migrate.ErrUsage, "no global position")

	_, store = migrated(t, db, migrate.Config{Table: "bare", Schema: "rooms", BatchSize: 5})
	events, err := store.ReadStream(t.Context(), "room-2", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(events), 11)
	for i, e := range events {
		pgtest.Equal(t, fmt.Sprint(e.Version, " ", string(e.Data)), fmt.Sprint(i+1, " step ", i+1))
	}
}

func TestRenumberingErrsTowardsReplay(t *testing.T) {
	t.Parallel()
	db := load(t,
		fixture.Loose(`(-4, 'a', 0, 'E', '1'), (51, 'a', 1, 'E', '1'), (2, 'a', 2, 'E', '1'), (3, 'b', 0, 'E', '1'),
			(60, 'b', 1, 'E', '1'), (60, 'c', 0, 'E', '1'), (61, 'c', 1, 'E', '1')`))
	refused(t, db, loose, "--renumber")
	run(t, db, migrate.Config{Table: "loose", Renumber: true, BatchSize: 2})
	_, err := migrate.Checkpoint(t.Context(), db.Pool, migrate.Config{}, 1)
	pgtest.Fails(t, err, migrate.ErrUsage, "cutover first")

	_, store := migrated(t, db, loose)
	pgtest.Equal(t, layout(t, store), []string{"1:a@0", "2:b@0", "3:a@1", "4:a@2", "5:c@0", "6:b@1", "7:c@1"})
	pgtest.Equal(t, appendTo(t, store, "a", 2).Position, 62)
	for old, want := range map[int64]dcb.Position{-5: 0, 0: 1, 2: 1, 3: 2, 50: 2, 51: 4, 60: 4, 61: 7, 1000: 7} {
		got, err := migrate.Checkpoint(t.Context(), db.Pool, migrate.Config{}, old)
		pgtest.Must(t, err)
		pgtest.Equal(t, got, want)
	}
}

func TestInterruptedCopyResumesToTheSameResult(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(200))
	for name, config := range map[string]migrate.Config{
		"by_index":   {},
		"staged":     {Map: fields{"position": "global_position + 0"}},
		"renumbered": {Map: fields{"position": "global_position % 17"}, Renumber: true},
		"by_time":    {Map: fields{"position": "NULL"}},
	} {
		config.Table, config.Schema = "ledger", name+"_at_once"
		run(t, db, config)

		ctx, interrupt := context.WithCancel(t.Context())
		config.Schema, config.BatchSize = name, 30
		config.Progress = func(p migrate.Progress) {
			if p.Done >= 60 {
				interrupt()
			}
		}
		_, err := migrate.Run(ctx, db.Pool, config)
		interrupt()
		pgtest.Fails(t, err, context.Canceled)
		status, err := migrate.Status(t.Context(), db.Pool, migrate.Config{Schema: name})
		pgtest.Must(t, err)
		pgtest.Equal(t, status.Copy, &migrate.Copy{Copied: 60, Total: 200})
		pgtest.Equal(t, status.Next, "backfill run --table public.ledger --schema "+name)

		pgtest.Equal(t, run(t, db, migrate.Config{Table: "ledger", Schema: name}).Copy.Copied, 200)
		const digest = `SELECT md5(string_agg(e::text, '' ORDER BY position)) FROM %s.events e`
		pgtest.Equal(t, db.Text(fmt.Sprintf(digest, name)), db.Text(fmt.Sprintf(digest, name+"_at_once")))
	}
}

func TestLargeCopyEndsWithEveryIndexHoweverItIsInterrupted(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(50_000))
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	const indexes = `SELECT string_agg(pg_get_indexdef(indexrelid) || indisprimary, '; '
		ORDER BY indexrelid::regclass::text) FROM pg_index
		WHERE indrelid IN ('dcb.events'::regclass, 'dcb.tags'::regclass)`
	installed := db.Text(indexes)
	for _, restart := range []bool{false, true} {
		ctx, interrupt := context.WithCancel(t.Context())
		config := migrate.Config{Table: "ledger", Tags: []string{"first=$.cents ? (@ < 5)"}, Restart: restart}
		config.BatchSize = 5000
		config.Progress = func(p migrate.Progress) {
			if p.Done > 0 {
				interrupt()
			}
		}
		_, err := migrate.Run(ctx, db.Pool, config)
		interrupt()
		pgtest.Fails(t, err, context.Canceled)
		pgtest.Equal(t, strings.Count(db.Text(indexes), "CREATE"), 1)
	}
	preview, err := streams.New(logtest.Open(t, db.Pool)).ReadStream(t.Context(), "account-0", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(preview), 2)

	migrated(t, db,
		migrate.Config{Table: "ledger", Tags: []string{"first=$.cents ? (@ < 9)"}, RejectLegacyWrites: true})
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.tags WHERE version IS NULL`), 9)
	pgtest.Equal(t, db.Text(indexes), installed)
}
