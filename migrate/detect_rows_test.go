package migrate_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// voyages makes the table ev, with the key (ship, leg) and four rows in each of some streams. The values for its
// other columns see the stream's number k, the version v, the type happened, a UUID u and a time t.
func voyages(streams int, columns, values string) string {
	return fmt.Sprintf(`DROP TABLE IF EXISTS ev; CREATE TABLE ev (ship text, leg int, %s, UNIQUE (ship, leg));
		INSERT INTO ev SELECT 'ship-' || k, v, %s FROM generate_series(1, 4) v, generate_series(1, %d) k,
		LATERAL (SELECT CASE v WHEN 1 THEN 'Launched' ELSE (ARRAY['Docked', 'Sailed'])[1 + (k + v) %% 2] END,
			md5(k || '/' || v)::uuid, timestamptz '2021-05-04 03:02:01.123456Z' + (v * 9 + k) * interval '1h'
		) made(happened, u, t) ORDER BY v, k;`, columns, values, streams)
}

// outcome is what a plan chose for some fields, and the choices of each question that it asked.
func outcome(t *testing.T, db *pgtest.DB, config migrate.Config, of ...migrate.Field) string {
	t.Helper()
	config.Table = "ev"
	report, err := migrate.Plan(t.Context(), db.Pool, config)
	if len(report.Problems) == 0 {
		pgtest.Must(t, err)
	}
	var parts []string
	for _, field := range of {
		if sql := report.Mapping.Fields[field]; sql != "" {
			parts = append(parts, sql)
			pgtest.Equal(t, report.Mapping.Reasons[field] != "", true)
		}
	}
	for _, p := range report.Problems {
		parts = append(parts, p.Code+"? "+strings.Join(p.Choices, " | "))
	}
	return strings.Join(parts, "; ")
}

type detection struct{ columns, values, want string }

func detects(t *testing.T, cases []detection, of ...migrate.Field) {
	t.Helper()
	db := pgtest.New(t)
	for _, c := range cases {
		db.Exec(voyages(6, c.columns, c.values))
		if got := outcome(t, db, migrate.Config{}, of...); got != c.want {
			t.Errorf("(%s) with %s:\n got %s\nwant %s", c.columns, c.values, got, c.want)
		}
	}
}

func TestTypeColumnIsFoundInTheRows(t *testing.T) {
	t.Parallel()
	detects(t, []detection{
		{`data json, what text, port text, fleet text`, `'{}', happened, 'Port' || v % 2, 'f' || k % 2`, "what"},
		{`data json, kind int, schema_rev int`, `'{}', length(happened), v % 2`, "kind"},
		{`data json, type text, name text`, `'{}', 'Ship', happened`, "name"},
		{`data json, type text, name text`, `'{}', 'Ship', nullif(happened, 'Docked')`, "type"},
		{`data json, event_type text, event_name text`, `'{}', 'Ship', happened`, "event_name"},
		{`data json, content_type text`, `'{}', (ARRAY['json', 'avro'])[1 + v % 2]`,
			"unmapped_type? content_type | 'Event'"},
		{`data json, name text, topic text`, `'{}', happened, lower(happened)`, "unmapped_type? name | topic"},
		{`data json, status text`, `'{}', happened`, "unmapped_type? status | 'Event'"},
		{`data json, name text`, `'{}', 'n' || u`, "unmapped_type? name | 'Event'"},
		{`data bytea, actor text`, `'\x08ff', 'u' || v % 2`, "'Event'"},
		{`data bytea, code int`, `'\x08ff', v % 2`, "unmapped_type? 'Event' | code"},
		{`data bytea`, `'<docked/>'`, "unmapped_type? 'Event'"},
	}, migrate.FieldType)
}

func TestTypeIsFoundInsideJSON(t *testing.T) {
	t.Parallel()
	const onlyKey = `(SELECT string_agg(k, ',') FROM jsonb_object_keys(data) k)`
	detects(t, []detection{
		{`data json`, `json_build_object('name', 'n' || v % 2, '$type', happened)`, "data->>'$type'"},
		{`data text`, `json_build_object('type', happened, 'pad', repeat('x', 9000))`, "data::json->>'type'"},
		{
			`data bytea, meta bytea`, `'\x00', json_build_object('eventName', happened)::text::bytea`,
			"convert_from(meta, 'UTF8')::json->>'eventName'",
		},
		{`data jsonb, name text`, `jsonb_build_object('type', happened), happened`, "name"},
		{`data jsonb`, `jsonb_build_object(happened, jsonb_build_object('n', v))`, onlyKey},
		{
			`data jsonb`, `CASE v WHEN 2 THEN to_jsonb(happened) ELSE jsonb_build_object(happened, v) END`,
			`CASE jsonb_typeof(data) WHEN 'object' THEN ` + onlyKey + ` ELSE data #>> '{}' END`,
		},
		{
			`data jsonb`, `jsonb_build_object(CASE v WHEN 1 THEN 'tonnage' ELSE 'knots' END, v)`,
			"unmapped_type? " + onlyKey + " | 'Event'",
		},
		{`data json`, `json_build_object('kind', 'k' || v % 2, 'n', k)`, "unmapped_type? data->>'kind' | 'Event'"},
	}, migrate.FieldType)
}

func TestDataAndIDAreFoundInTheRows(t *testing.T) {
	t.Parallel()
	detects(t, []detection{
		{`type text, cargo text, note text`, `happened, json_build_object('n', v), 'calm'`, "cargo"},
		{`event text, cargo jsonb, context jsonb`, `happened, '{"a": 1}', '{"b": 1}'`, "cargo"},
		{`type text, was json, became json`, `happened, '{"a": 1}', '{"a": 2}'`, "unmapped_data? was | became"},
		{`type text, blob text, extras json`, `happened, 'AAEC', '{"a": 2}'`, "unmapped_data? blob | extras"},
		{`type text, data json, event_guid uuid, command_id uuid`, `happened, '{}', u, u`, "data; event_guid"},
		{`type text, data json, command_id uuid`, `happened, '{}', u`, "data"},
		{`type text, data json, uid uuid`, `happened, '{}', md5(k::text)::uuid`, "data"},
	}, migrate.FieldData, migrate.FieldID)
}

func TestTimesAreFoundInTheRows(t *testing.T) {
	t.Parallel()
	const columns, values, seconds = `event_type text, data json, `, `happened, '{}', `, `extract(epoch FROM t)`
	cases := []detection{
		{`sighted timestamptz, updated_at timestamptz`, `t, t`, "sighted"},
		{`inserted_at timestamptz, updated_at timestamptz`, `t, t`, "inserted_at; inserted_at"},
		{`created_at timestamptz DEFAULT now(), ts timestamptz`, `t, t`, "ts; created_at"},
		{`created timestamptz, ts timestamptz`, `t, t + interval '1s'`, "created; ts"},
		{`sighted timestamptz, hailed timestamptz`, `t, t`, "unmapped_occurred_at? sighted | hailed | NULL"},
		{`ts int`, seconds, "to_timestamp(nullif(ts, 0))"},
		{
			`saved_at bigint, raised_at bigint`, seconds + ` * 1e3, ` + seconds + ` * 1e6`,
			"to_timestamp(nullif(raised_at, 0) / 1000000.0); to_timestamp(nullif(saved_at, 0) / 1000.0)",
		},
		{`tonnage bigint, stamp int`, seconds + `, v`, ""},
	}
	for i, c := range cases {
		cases[i] = detection{columns + c.columns, values + c.values, c.want}
	}
	detects(t, cases, migrate.FieldOccurredAt, migrate.FieldRecordedAt)
}

func TestStreamAndVersionAreFoundInTheRows(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	for change, want := range map[string]string{
		`ADD realm text DEFAULT 'r', ADD ship_class text DEFAULT 'c', ADD UNIQUE (ship, leg, ship_class, realm)`: "" +
			"realm || '-' || ship_class || '-' || ship; leg",
		`ADD UNIQUE (ship, leg), ADD realm text, ADD UNIQUE (realm, ship, leg)`: "ship; leg",
		`ADD UNIQUE (ship, leg, event_type)`: "" +
			"leg; unmapped_stream? ship | event_type || '-' || ship",
		`ADD UNIQUE (ship, leg); ALTER TABLE ev RENAME leg TO leg_id`:     "ship; leg_id",
		`ADD n int; ALTER TABLE ev RENAME leg TO revision`:                "ship; revision",
		`ADD version int DEFAULT 1; ALTER TABLE ev RENAME ship TO stream`: "stream; unmapped_version? leg",
	} {
		db.Exec(voyages(6, `event_type text, data json`, `happened, '{}'`) +
			`ALTER TABLE ev DROP CONSTRAINT ev_ship_leg_key, ` + change)
		pgtest.Equal(t, outcome(t, db, migrate.Config{}, migrate.FieldStream, migrate.FieldVersion), want)
	}
}

func TestSampleTakesWholeStreamsOfTheRowsToMigrate(t *testing.T) {
	t.Parallel()
	// The first 2,500 rows all begin streams.
	db := load(t, voyages(2500, `data json, what text`, `'{}', happened`))
	pgtest.Equal(t, outcome(t, db, migrate.Config{}, migrate.FieldType), "what")

	db.Exec(voyages(6, `data json, what text`, `'{}', CASE WHEN k > 2 THEN happened END`))
	pgtest.Equal(t, outcome(t, db, migrate.Config{Where: `ev.ship > 'ship-2' -- new`}, migrate.FieldType), "what")
	pgtest.Contains(t, outcome(t, db, migrate.Config{Where: `1 / (leg - 2) > 0`}), "unreadable_row")
}

func TestRowOutsideTheSampleCannotRefuseWhatNamesAloneAllow(t *testing.T) {
	t.Parallel()
	db := load(t, voyages(3, `type text, data json, name text, uid uuid, at_ms bigint`,
		`'Ship', '{}', happened, u, extract(epoch FROM t) * 1000`)+`
		INSERT INTO ev SELECT ship, n, type, data, 'Docked', gen_random_uuid(), at_ms
		FROM ev, generate_series(5, 30) n WHERE leg = 1`)
	of := []migrate.Field{migrate.FieldType, migrate.FieldID, migrate.FieldOccurredAt}
	pgtest.Equal(t, outcome(t, db, migrate.Config{}, of...), "name; uid; to_timestamp(nullif(at_ms, 0) / 1000.0)")

	db.Exec(`UPDATE ev SET name = NULL, uid = md5('same')::uuid, at_ms = 9e18 WHERE leg = 30`)
	pgtest.Equal(t, outcome(t, db, migrate.Config{}, of...), "type")
	pgtest.Contains(t, fmt.Sprint(run(t, db, migrate.Config{Table: "ev"}).Warnings), "doubtful_type", "type=name")
}

func TestStoredMappingStandsWhateverTheRowsSayLater(t *testing.T) {
	t.Parallel()
	const columns, values = `type text, data json, name text, uid uuid, stamp bigint`,
		`'Ship', '{}', happened, u, extract(epoch FROM t)`
	db := load(t, voyages(0, columns, values))
	config := migrate.Config{Table: "ev"}
	const byNames = "stream=ship; version=leg; type=type; data=data; extra=[name uid stamp]"
	pgtest.Equal(t, describe(run(t, db, config).Mapping), byNames)

	db.Exec(voyages(6, columns, values))
	pgtest.Equal(t, outcome(t, db, migrate.Config{Schema: "other"}, migrate.FieldType, migrate.FieldID), "name; uid")
	for _, next := range []migrate.Config{config, {Table: "ev", Bridge: true}, {Table: "ev", Cutover: true}} {
		pgtest.Equal(t, describe(run(t, db, next).Mapping), byNames)
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.log WHERE type = 'Ship'`), 24)
}

func TestEpochTimesGoBothWays(t *testing.T) {
	t.Parallel()
	at := time.Date(2030, 1, 2, 3, 4, 5, 678901000, time.UTC)
	for _, c := range []struct{ column, number, read, written string }{
		{"int", "floor(%s)", "01", "1893553445"},
		{"float8", "%s", "01.123456", "1893553445.678901"},
		{"bigint", "floor(%s * 1e3)", "01.123", "1893553445678"},
		{"bigint", "%s * 1e6", "01.123456", "1893553445678901"},
		{"bigint", "%s * 1e9 + 7", "01.123456", "1893553445678901000"},
		{"bigint", "(%s + 62135596800) * 1e7", "01.123456", "640291502456789010"},
	} {
		t.Run(c.number, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, voyages(2, `type text, data json, created `+c.column+` NOT NULL`,
				`happened, '{}', `+fmt.Sprintf(c.number, `extract(epoch FROM t)`)), migrate.Config{})
			first := logtest.All(t, s.log)[0]
			pgtest.Equal(t, first.OccurredAt.Format(time.RFC3339Nano), "2021-05-04T13:02:"+c.read+"Z")
			const history = `SELECT string_agg(created::text, ' ' ORDER BY ship, leg) FROM ev`
			want := s.Text(history)
			writes := func(stream string) {
				sank := dcb.Event{Type: "Sank", Tags: []string{"stream:" + stream}, OccurredAt: at}
				logtest.Append(t, s.log, []dcb.Event{sank})
				want += " " + c.written
				pgtest.Equal(t, s.Text(history), want)
				s.verifies()
			}
			writes("x")
			run(t, s.DB, migrate.Config{Table: "ev", Cutover: true})
			writes("y")
			_, err := migrate.Rollback(t.Context(), s.Pool, migrate.Config{Table: "ev"})
			pgtest.Must(t, err)
			pgtest.Equal(t, s.Text(history), want)
			s.verifies()
		})
	}
}

func TestEventStoresAreListed(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Messages+voyages(3, `data json, what text`, `'{}', happened`)+`
		CREATE TABLE "Odd Events" (stream_id text, version int, was json, became json);
		CREATE TABLE ship_snapshots (stream_id text, version int, type text, data json, UNIQUE (stream_id, version));
		CREATE TABLE order_lines (order_id int, line int, product text, options json, UNIQUE (order_id, line));
		CREATE TABLE calendar_events (id serial, title text, details json, starts timestamptz)`)
	list := func() (all []string) {
		report, err := migrate.FindTables(t.Context(), db.Pool, migrate.Config{})
		pgtest.Must(t, err)
		for _, c := range report.Tables {
			all = append(all, strings.TrimPrefix(c.Next, "backfill "))
		}
		return all
	}
	pgtest.Equal(t, list(),
		[]string{`plan --table 'public."Odd Events"'`, "plan --table public.ev", "plan --table store.messages"})

	run(t, db, migrate.Config{Table: "ev", Cutover: true})
	pgtest.Equal(t, list()[1:], []string{"status --table public.ev", "plan --table store.messages --schema dcb_2"})

	role, pool := db.NewRole()
	db.Exec(`GRANT SELECT ON "Odd Events" TO ` + role + `; ALTER TABLE "Odd Events" ENABLE ROW LEVEL SECURITY`)
	report, err := migrate.FindTables(t.Context(), pool, migrate.Config{Schema: "other"})
	pgtest.Must(t, err)
	pgtest.Equal(t, len(report.Tables), 1)
}

func TestZoneAndFirstVersionHoldOnABridge(t *testing.T) {
	t.Parallel()
	s := bridged(t, voyages(1, `type text, data json, created_at timestamp`, `happened, '{}', '2021-01-01 09:00'`),
		migrate.Config{TimeZone: "Asia/Tokyo"})
	begins := func(stream string) string {
		at := time.Date(2022, 1, 1, 0, 0, 0, 0, time.UTC)
		logtest.Append(t, s.log, []dcb.Event{{Type: "Launched", Tags: []string{"stream:" + stream}, OccurredAt: at}})
		return s.Text(`SELECT leg || ' ' || created_at FROM ev WHERE ship = '` + stream + `'`)
	}
	pgtest.Equal(t, begins("x"), "1 2022-01-01 09:00:00")

	for _, config := range []migrate.Config{
		{FirstVersion: new(int64(0))}, {FirstVersion: new(int64(0)), Cutover: true}, {TimeZone: "UTC"},
	} {
		config.Table = "ev"
		_, err := migrate.Run(t.Context(), s.Pool, config)
		pgtest.Fails(t, err, migrate.ErrRefused, "correct it with backfill bridge")
	}
	s.again(migrate.Config{TimeZone: "UTC", FirstVersion: new(int64(0))})
	pgtest.Equal(t, begins("y"), "0 2022-01-01 00:00:00")
	pgtest.Equal(t, logtest.All(t, s.log)[0].OccurredAt, time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC))
	s.verifies()
}

func TestGoMustAppendTheTypeThatItsRowWillShow(t *testing.T) {
	t.Parallel()
	for shown, table := range map[string]string{
		"Sank":  voyages(3, `data json`, `json_build_object('type', happened)`),
		"Event": voyages(3, `data bytea`, `'\x08ff'`),
	} {
		t.Run(shown, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, table, migrate.Config{})
			event := dcb.Event{Type: "Other", Tags: []string{"stream:x"}, Data: []byte(`{"type": "Sank"}`)}
			_, err := s.log.Append(t.Context(), []dcb.Event{event})
			pgtest.Fails(t, err, dcb.ErrRowRefused, "type")
			event.Type = shown
			logtest.Append(t, s.log, []dcb.Event{event})
			pgtest.Equal(t, s.Int(`SELECT count(*) FROM ev WHERE ship = 'x'`), 1)
			s.verifies()
		})
	}
}
