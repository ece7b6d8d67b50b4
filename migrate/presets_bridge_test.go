package migrate_test

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// onBridge is what a fixture's system does on a bridge.
type onBridge struct {
	// old is a stream at version last, and fresh one that has no events, whose first version would be first.
	old, fresh  string
	last, first int64
	// stale is in the error for an append that expects an earlier version.
	stale string
	// asks is the column that plan wants a value for, and fill the one that cannot be done without.
	asks string
	fill map[string]string
	// shows is a query that gives want, once Go has appended to both streams.
	shows, want string
}

const uuidN = "eeeeeeee-0000-4000-8000-000000000009"

var (
	martenOnBridge = onBridge{
		old: uuidA, last: 3, fresh: uuidN, first: 1, stale: "unexpected version", asks: "mt_dotnet_type",
		shows: `SELECT seq_id || tenant_id FROM mt_events WHERE type = 'New' ORDER BY 1`, want: "7*DEFAULT* 8*DEFAULT*",
	}
	axonOnBridge = onBridge{
		old: "account-a", last: 2, fresh: "account-n", stale: "23505", asks: "type",
		shows: `SELECT concat(global_index, type) FROM domain_event_entry WHERE payload_type = 'New' ORDER BY 1`,
		want:  "151Account 201",
	}
	commandedOnBridge = onBridge{
		old: "account-a", last: 3, fresh: "account-n", first: 1, stale: "wrong_expected_version",
		shows: `SELECT versions FROM told ORDER BY n`, want: "account-a,4,4 $all,7,7 account-n,1,1 $all,8,8",
	}
	railsOnBridge = onBridge{
		old: "account-a", last: 1, fresh: "account-n", stale: "23505",
		shows: `SELECT id || ':' || (valid_at IS NULL) FROM event_store_events WHERE event_type = 'New' ORDER BY 1`,
		want:  "7:true 8:true",
	}
)

var systemsOnBridge = map[string]onBridge{
	"message-db": {old: "account-a", last: 2, fresh: "account-n", stale: "Wrong expected version"},
	"marten":     martenOnBridge, "marten.no-bdata": martenOnBridge,
	"marten.conjoined": {
		old: "red-account-a", last: 2, fresh: "red-account-n", first: 1, stale: "unexpected version",
		asks: "mt_dotnet_type", shows: `SELECT version FROM mt_streams WHERE tenant_id = 'blue'`, want: "2",
	},
	"emmett": {
		old: "blue-account-a", last: 2, fresh: "order-n", first: 1, stale: "no success",
		shows: `SELECT concat_ws(',', partition, stream_id, stream_type, transaction_id > '107')
			FROM emt_messages JOIN emt_streams USING (stream_id, partition) WHERE message_type = 'New' ORDER BY 1`,
		want: "blue,account-a,account,t emt:default,order-n,order,t",
	},
	"axon": axonOnBridge, "axon.bytea": axonOnBridge,
	"axon.jdbc": {old: "account-a", last: 2, fresh: "account-n", stale: "23505", asks: "type"},
	"commanded": commandedOnBridge, "commanded.jsonb": commandedOnBridge,
	"rails-event-store": railsOnBridge, "rails-event-store.jsonb": railsOnBridge,
	"eventsourcing": {old: uuidA, last: 3, fresh: uuidN, first: 1, stale: "23505"},
	"pekko": {
		old: "Account|a", last: 4, fresh: "Account|n", first: 1, stale: "23505",
		asks: "event_ser_id", fill: map[string]string{"event_ser_id": "31"},
		shows: `SELECT count(DISTINCT writer) FROM event_journal
			WHERE event_ser_manifest = 'New' AND write_timestamp > 1704110408250`, want: "2",
	},
	"eventuous": {old: "Account-a", last: 3, fresh: "Account-n", stale: "WrongExpectedVersion"},
	"prooph":    {old: "Account-a", last: 11, fresh: "Account-n-1", first: 1, stale: "23505"},
	"hallgren":  {old: "Account-a", last: 3, fresh: "Account-n-1", first: 1, stale: "concurrency error"},
	"go-eventually": {
		old: "account-a", last: 3, fresh: "account-n", first: 1, stale: "version check failed",
		shows: `SELECT metadata -> 'Recorded-With-New-Overall-Version' FROM events
			WHERE type = 'New' AND (metadata ->> 'Recorded-At')::timestamptz > '2025-01-01' ORDER BY 1`,
		want: `"1" "4"`,
	},
}

// withClient is a fixture, and the functions old_append and old_read, which do as its system does.
func withClient(t *testing.T, file string) (sql, table string) {
	t.Helper()
	tables, err := os.ReadFile("testdata/systems/" + file + ".sql")
	pgtest.Must(t, err)
	client, err := os.ReadFile("testdata/systems/clients/" + file + ".sql")
	if preset, _, _ := strings.Cut(file, "."); errors.Is(err, fs.ErrNotExist) {
		client, err = os.ReadFile("testdata/systems/clients/" + preset + ".sql")
	}
	pgtest.Must(t, err)
	i := slices.IndexFunc(systems, func(c system) bool { return c.file == file })
	return string(tables) + string(client), systems[i].table
}

// Commanded's fixtures have links, which a bridge does not leave out.
func (c system) renumbersOnBridge() bool { return c.renumber || strings.HasPrefix(c.file, "commanded") }

func bridgedSystem(t *testing.T, file string) span {
	t.Helper()
	sql, table := withClient(t, file)
	renumber := slices.ContainsFunc(systems, func(c system) bool { return c.file == file && c.renumbersOnBridge() })
	return bridged(t, sql, migrate.Config{Table: table, Renumber: renumber})
}

func oldAppend(stream string, expected int64) string {
	return fmt.Sprintf(`SELECT old_append('%s', %d)`, stream, expected)
}

func (s span) all(query string) string {
	s.t.Helper()
	return s.Text(`SELECT coalesce(string_agg(item::text, ' '), '') FROM (` + query + `) items(item)`)
}

// bothRead expects old code and Go to read the same events of these types, from a version of a stream on.
func (s span) bothRead(stream string, from int64, types ...string) {
	s.t.Helper()
	var want, got []string
	for i, eventType := range types {
		want = append(want, fmt.Sprintf("%d:%s{}", from+int64(i), eventType))
	}
	events, err := s.store.ReadStream(s.t.Context(), stream, from)
	pgtest.Must(s.t, err)
	for _, e := range events {
		got = append(got, fmt.Sprintf("%d:%s%s", e.Version, e.Type, e.Data))
	}
	pgtest.Equal(s.t, got, want)
	pgtest.Equal(s.t, s.all(fmt.Sprintf(`SELECT n || ':' || event FROM old_read('%s') WHERE n >= %d`, stream, from)),
		strings.Join(want, " "))
}

func TestPresetsOnABridge(t *testing.T) {
	t.Parallel()
	for _, c := range systems {
		t.Run(c.file, func(t *testing.T) {
			t.Parallel()
			systemsOnBridge[c.file].test(t, bridgedSystem(t, c.file))
		})
	}
}

func TestGoBeginsAPresetsFirstStream(t *testing.T) {
	t.Parallel()
	for _, system := range systems {
		if strings.Contains(system.file, ".") {
			continue
		}
		t.Run(system.file, func(t *testing.T) {
			t.Parallel()
			c := systemsOnBridge[system.file]
			sql, table := withClient(t, system.file)
			s := bridged(t, sql+`TRUNCATE `+table+` CASCADE`, migrate.Config{Table: table, Fill: c.fill})
			appendTo(t, s.store, c.fresh, streams.NoStream)
			s.Exec(oldAppend(c.fresh, c.first))
			s.bothRead(c.fresh, c.first, "New", "Old")
		})
	}
}

func (c onBridge) test(t *testing.T, s span) {
	t.Helper()
	report := planned(t, s.DB, migrate.Config{Table: s.config.Table, Bridge: true})
	pgtest.Equal(t, slices.Contains(codes(report.Warnings), "read_only_streams"), false)
	if pgtest.Equal(t, slices.Contains(codes(report.Warnings), "unfilled"), c.asks != ""); c.asks != "" {
		pgtest.Contains(t, said(t, report, "unfilled"), "--fill "+c.asks+"=SQL")
	}
	if c.fill != nil {
		_, err := s.store.AppendToStream(t.Context(), c.old, c.last, dcb.Event{Type: "New", Data: []byte(`{}`)})
		pgtest.Fails(t, err, dcb.ErrRowRefused, c.asks+"=SQL")
		pgtest.Equal(t, slices.Contains(codes(s.again(migrate.Config{Fill: c.fill}).Warnings), "unfilled"), false)
	}
	appendTo(t, s.store, c.old, c.last)
	appendTo(t, s.store, c.fresh, streams.NoStream)
	pgtest.Equal(t, s.all(cmp.Or(c.shows, `SELECT ''`)), c.want)

	for stream, version := range map[string]int64{c.old: c.last + 1, c.fresh: c.first} {
		_, err := s.Pool.Exec(t.Context(), oldAppend(stream, version-1))
		if pgtest.Fails(t, err, nil); stream == c.old {
			pgtest.Fails(t, err, nil, c.stale)
		}
		s.Exec(oldAppend(stream, version))
		_, err = s.store.AppendToStream(t.Context(), stream, version, dcb.Event{Type: "Stale", Data: []byte(`{}`)})
		pgtest.Fails(t, err, dcb.ErrConflict)
		appendTo(t, s.store, stream, version+1)
		s.bothRead(stream, version, "New", "Old", "New")
	}

	// Old code has not committed when Go tries the same version.
	s.beside(oldAppend(c.old, c.last+3), func() {
		_, err := s.store.AppendToStream(t.Context(), c.old, c.last+3, dcb.Event{Type: "Late", Data: []byte(`{}`)})
		pgtest.Fails(t, err, dcb.ErrConflict)
	})
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	rollBack(t, s.DB, s.config)
	s.Exec(oldAppend(c.old, c.last+4))
	s.again(migrate.Config{})
	s.bothRead(c.old, c.last+1, "New", "Old", "New", "Old", "Old")
	s.verifies()
}

// beside runs old code's statement, and commits it only once a call of Go's has had to wait.
func (s span) beside(sql string, call func()) {
	s.t.Helper()
	open := s.Hold(sql)
	committed := make(chan error, 1)
	go func() {
		s.AwaitBlocked()
		committed <- open.Commit(s.t.Context())
	}()
	call()
	pgtest.Must(s.t, <-committed)
}

func TestPresetsRefuseTheStreamsThatOldCodeCouldNotGoOnWith(t *testing.T) {
	t.Parallel()
	const ahead = "versions that the log has no events for"
	for file, refusals := range map[string]map[string]string{
		"marten":            {uuidB: "archived"},
		"emmett":            {"account-z": "archived", "account-c": ahead},
		"commanded":         {"account-b": "deleted", "$all": ahead},
		"rails-event-store": {"account-b": "expected_version: :any"},
		"eventuous":         {"__tombstones__": ahead},
		"go-eventually":     {"account-b": "table aggregates"},
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			s := bridgedSystem(t, file)
			before := len(logtest.All(t, s.log))
			for stream, why := range refusals {
				_, err := s.store.AppendToStream(t.Context(), stream, streams.Any,
					dcb.Event{Type: "E", Data: []byte(`{}`)})
				pgtest.Fails(t, err, dcb.ErrRowRefused, why)
			}
			pgtest.Equal(t, len(logtest.All(t, s.log)), before)
			s.verifies()
		})
	}
}

func TestPresetsKeepWhatTheEventAndTheUserGive(t *testing.T) {
	t.Parallel()
	for file, test := range map[string]struct {
		fill                     map[string]string
		stream, data, metadata   string
		eventType, shows, wanted string
	}{
		"marten": {
			fill:   map[string]string{"data": `'{}'`, "bdata": "raw_data", "mt_streams.type": `'account'`},
			stream: uuidN, data: "\x81", wanted: `\x81account`,
			shows: `SELECT bdata::text || s.type FROM mt_events JOIN mt_streams s ON s.id = stream_id WHERE seq_id > 6`,
		},
		"emmett": {
			fill: map[string]string{"emt_streams.stream_type": `'mine'`}, stream: "blue-cart-1", data: "{}",
			shows: `SELECT s FROM emt_streams s WHERE stream_id = 'cart-1'`, wanted: "(cart-1,1,blue,mine,{},f)",
		},
		"axon": {
			stream: "n", data: "<New/>", wanted: "<meta-data/>",
			shows: `SELECT convert_from(lo_get(meta_data), 'UTF8') FROM domain_event_entry WHERE global_index > 100`,
		},
		"commanded.jsonb": {
			fill: map[string]string{"correlation_id": "metadata ->> 'c'"}, stream: "n", data: "{}",
			metadata: `{"c": "` + uuidA + `"}`, wanted: uuidA,
			shows: `SELECT correlation_id FROM events WHERE metadata ? 'c'`,
		},
		"pekko": {
			stream: "n", eventType: "serializer-9001", data: "\x08", wanted: "9001",
			shows: `SELECT event_ser_id || event_ser_manifest FROM event_journal WHERE persistence_id = 'n'`,
		},
		"prooph": {
			stream: "line-item-1-2", data: "{}", metadata: `{"_aggregate_type": "line-item", "by": "ann"}`,
			shows:  `SELECT metadata FROM _4228e4a00331b5d5e751db0481828e22a2c3c8ef WHERE no > 13`,
			wanted: `{"by": "ann", "_aggregate_id": "1-2", "_aggregate_type": "line-item", "_aggregate_version": 1}`,
		},
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			s := bridgedSystem(t, file)
			s.again(migrate.Config{Fill: test.fill})
			event := dcb.Event{Type: cmp.Or(test.eventType, "New"), Data: []byte(test.data)}
			if test.metadata != "" {
				event.Metadata = []byte(test.metadata)
			}
			_, err := s.store.AppendToStream(t.Context(), test.stream, streams.NoStream, event)
			pgtest.Must(t, err)
			pgtest.Equal(t, s.all(test.shows), test.wanted)
			event.Metadata = nil
			_, err = s.store.AppendToStream(t.Context(), test.stream, streams.StreamExists, event)
			pgtest.Must(t, err)
			s.verifies()
		})
	}
}

func TestPlanSaysWhatAxonNeedsOnABridge(t *testing.T) {
	t.Parallel()
	sql, table := withClient(t, "axon")
	db, config := load(t, sql), migrate.Config{Table: table, Bridge: true, Renumber: true}
	report := planned(t, db, config)
	pgtest.Contains(t, said(t, report, "encoding"), "the name of the event's class")
	pgtest.Contains(t, said(t, report, "position_blocks"), "domain_event_entry_seq")
	db.Exec(`ALTER SEQUENCE domain_event_entry_seq INCREMENT BY 1`)
	pgtest.Equal(t, slices.Contains(codes(planned(t, db, config).Warnings), "position_blocks"), false)
}

func TestBridgeSetsTheTimestampsThatAFrameworkWould(t *testing.T) {
	t.Parallel()
	s := bridged(t, `CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type text,
		data jsonb, created_at timestamp NOT NULL, updated_at timestamp NOT NULL, due_at timestamp NOT NULL,
		UNIQUE (stream_id, version))`, migrate.Config{TimeZone: "Asia/Tokyo"})
	pgtest.Contains(t, said(t, planned(t, s.DB, s.config), "unfilled"), "a value to due_at [")
	s.again(migrate.Config{Fill: map[string]string{"due_at": "'2030-01-01'"}})
	appendTo(t, s.store, "a", streams.NoStream)
	pgtest.Equal(t, s.Int(`SELECT count(*) FROM ev, dcb.events
		WHERE updated_at = recorded_at AT TIME ZONE 'Asia/Tokyo'`), 1)

	s.Exec(`ALTER TABLE ev DROP updated_at; INSERT INTO ev VALUES (DEFAULT, 'a', 1, 'Old', '{}', now(), now())`)
	s.has("1:a@0", "2:a@1")
}
