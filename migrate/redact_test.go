package migrate_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const ada = "ada@example.org"

// people has Ada's address in the data, in the metadata, in a column of its own, in one that is generated, and in one
// that an event must keep verbatim.
const people = `
	CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text NOT NULL, version int NOT NULL, event_type text,
	                 data jsonb NOT NULL, metadata json, actor text, aggregate_type text DEFAULT 'Person', context json,
	                 shout text GENERATED ALWAYS AS (upper(data ->> 'email')) STORED, UNIQUE (stream_id, version));
	INSERT INTO ev (stream_id, version, event_type, data, metadata, actor, context) VALUES
		('a', 1, 'Joined', '{"email": "ada@example.org", "n": 1}', '{"by":"ada@example.org",  "kind": "Person"}',
		 'ada@example.org', ' {"user": "ada@example.org", "lang": "en"}'),
		('b', 1, 'Joined', '{"email": "bob@example.org", "n": 2}', NULL, 'bob@example.org', NULL),
		('a', 2, 'Paid', '{"n": 3}', NULL, NULL, NULL);`

var (
	byEmail     = migrate.Config{Table: "ev", Tags: []string{"email=$.email"}}
	adasAddress = migrate.Redaction{Stream: "a", Paths: []string{"$.email", "$metadata.by"}}
)

func adasRow(stream string, version int) string {
	return fmt.Sprintf(`INSERT INTO ev (stream_id, version, event_type, data, actor)
		VALUES ('%s', %d, 'Moved', '{"email": "%s", "n": 4}', '%[3]s');`, stream, version, ada)
}

func adasEvent(tags ...string) dcb.Event {
	return dcb.Event{Type: "Wrote", Tags: tags, Data: []byte(`{"z":1,  "email":"` + ada + `", "a":2}`)}
}

// traces names the tables that hold some text, as pg_dump would show them.
func traces(db *pgtest.DB, text string) string {
	return db.Text(fmt.Sprintf(`
		SELECT coalesce(string_agg(name, ' ' ORDER BY name), '')
		FROM (SELECT oid::regclass::text AS name FROM pg_class WHERE relkind = 'r' AND relpersistence <> 't'
		      AND (relnamespace::regnamespace::text !~ '^(pg_|information_)' OR relname = 'pg_largeobject')) tables
		WHERE query_to_xml(format('SELECT tributary::text FROM %%s tributary', name), false, false, '')::text
		      ~* '%s|%s'`,
		text, hex.EncodeToString([]byte(text))))
}

func tryRedact(t *testing.T, db *pgtest.DB, r migrate.Redaction) (migrate.Redacted, error) {
	t.Helper()
	r.Reason, r.Apply = "ticket 4711", true
	return migrate.Redact(t.Context(), db.Pool, migrate.Config{}, r)
}

func redact(t *testing.T, db *pgtest.DB, r migrate.Redaction) migrate.Redacted {
	t.Helper()
	done, err := tryRedact(t, db, r)
	pgtest.Must(t, err)
	return done
}

// staysErased takes a migration through some steps, and looks for a value before and after each.
func (s span) staysErased(value string, steps ...command) {
	s.t.Helper()
	pgtest.Equal(s.t, traces(s.DB, value), "")
	for _, step := range steps {
		for _, warning := range codes(s.do(step).Warnings) {
			if slices.Contains(strings.Fields("repaired accepted followed restored"), warning) {
				s.t.Fatalf("the next step warns: %s", warning)
			}
		}
		s.verifies()
		pgtest.Equal(s.t, traces(s.DB, value), "")
	}
}

func spanOf(t *testing.T, sql string, config migrate.Config) span {
	t.Helper()
	db := load(t, sql)
	run(t, db, config)
	log := logtest.Open(t, db.Pool)
	return span{db, t, migrate.Config{Table: config.Table}, log, streams.New(log)}
}

func (s span) appendAdas() {
	s.t.Helper()
	_, err := s.store.AppendToStream(s.t.Context(), "a", streams.Any, adasEvent("contact:"+ada, "course:c1"))
	pgtest.Must(s.t, err)
}

func ExampleRedact() {
	ctx := context.Background()
	pool, log, drop := logtest.Scratch()
	defer drop()
	_, err := log.Append(ctx, []dcb.Event{{
		Type: "Registered", Tags: []string{"user:7", "email:ada@example.org"},
		Data: []byte(`{"email": "ada@example.org", "plan": "free"}`),
	}})
	pgtest.Check(err)

	done, err := migrate.Redact(ctx, pool, migrate.Config{}, migrate.Redaction{
		Tag: "user:7", Paths: []string{"$.email"}, Reason: "ticket 4711", Apply: true,
	})
	pgtest.Check(err)
	fmt.Println(done.Positions, done.Tags)

	var left string
	pgtest.Check(pool.QueryRow(ctx, `SELECT tags::text || ' ' || data FROM dcb.log`).Scan(&left))
	fmt.Println(left)
	// Output:
	// [1] [email:ada@example.org]
	// {user:7} {"plan": "free"}
}

func TestRedactInALogWithNoMigration(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{
		adasEvent("contact:ADA@example.org", "user:7", "n:1"), adasEvent("user:8"),
		{Type: "Left", Tags: []string{"user:7", ada}, Metadata: []byte{}},
	})
	_, err := migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: []string{"email=$.email"}})
	pgtest.Must(t, err)
	logtest.Append(t, log, []dcb.Event{adasEvent("user:7")})
	before := logtest.All(t, log)

	request := migrate.Redaction{Tag: "user:7", Paths: []string{"$.email", "$.z"}, Reason: "ticket 4711"}
	shown, err := migrate.Redact(t.Context(), db.Pool, migrate.Config{}, request)
	pgtest.Must(t, err)
	pgtest.Equal(t, logtest.All(t, log), before)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.redactions`), 0)

	done := redact(t, db, request)
	shown.Applied, shown.Report.PauseMillis = true, done.Report.PauseMillis
	pgtest.Equal(t, done, shown)
	pgtest.Equal(t, done.Tags, []string{ada, "contact:ADA@example.org", "email:" + ada})
	before[0].Data, before[0].Tags = []byte(`{"a":2}`), []string{"n:1", "user:7"}
	before[2].Tags = []string{"user:7"}
	before[3].Data, before[3].Tags = before[0].Data, []string{"user:7"}
	pgtest.Equal(t, logtest.All(t, log), before)

	pgtest.Contains(t, said(t, redact(t, db, request).Report, "no_hits"), "$.email")
	redact(t, db, migrate.Redaction{Positions: []int64{2}})
	pgtest.Equal(t, traces(db, ada), "")
	pgtest.Equal(t, db.Text(`SELECT string_agg(concat_ws(' ', who = session_user, reason, positions), '; ' ORDER BY n)
		FROM dcb.redactions`), "t ticket 4711 {1,3,4}; t ticket 4711 {2}")
	for _, change := range []string{
		`UPDATE dcb.events SET data = NULL`, `SET LOCAL tributary.amend = on; DELETE FROM dcb.redactions`,
	} {
		_, err = db.Pool.Exec(t.Context(), change)
		pgtest.Fails(t, err, nil, "never change")
	}
}

func TestRedactInEveryPhase(t *testing.T) {
	t.Parallel()
	fence := func(ctx context.Context, s span) {
		_, err := migrate.Cutover(ctx, s.Pool, migrate.Config{Table: "ev", RejectLegacyWrites: true})
		pgtest.Must(s.t, err)
	}
	view := func(s span) { s.do(migrate.Cutover); s.appendAdas(); s.Exec(adasRow("a", 4)) }
	bridge := func(s span) { s.do(migrate.Bridge); s.appendAdas(); s.Exec(adasRow("a", 4)) }
	open := []command{migrate.Verify, migrate.Rollback, migrate.Run, migrate.Bridge}
	closed := []command{migrate.Verify, migrate.Run, migrate.Cutover, migrate.Rollback}
	for name, phase := range map[string]struct {
		reach func(span)
		then  []command
	}{
		"copy":                {func(span) {}, closed},
		"copy that is behind": {func(s span) { s.Exec(adasRow("a", 3)) }, closed[1:]},
		"view":                {view, open},
		"fence":               {func(s span) { fence(t.Context(), s); s.appendAdas() }, open},
		"rolled back":         {func(s span) { view(s); s.do(migrate.Rollback) }, closed},
		"cut over again":      {func(s span) { view(s); s.do(migrate.Rollback); s.do(migrate.Cutover) }, open},
		"bridge":              {bridge, append([]command{migrate.Bridge}, open...)},
		"bridge rolled back":  {func(s span) { bridge(s); s.strays(); s.do(migrate.Rollback) }, closed},
		"view after a bridge": {func(s span) { bridge(s); s.do(migrate.Cutover); s.appendAdas() }, open},
		"bridge after a view": {func(s span) { view(s); s.do(migrate.Rollback); s.do(migrate.Bridge) }, open},
		"kept table is gone":  {func(s span) { view(s); s.Exec(`DROP TABLE ` + s.status().KeptTable) }, nil},
		"row deleted for good": {
			func(s span) { bridge(s); s.Exec(`DELETE FROM ev WHERE id = 1`); s.do(migrate.Bridge) }, open,
		},
	} {
		for how, request := range map[string]migrate.Redaction{"paths": adasAddress, "whole": {Tag: "email:" + ada}} {
			t.Run(name+"/"+how, func(t *testing.T) {
				t.Parallel()
				s := spanOf(t, people, byEmail)
				phase.reach(s)
				redact(t, s.DB, request)
				s.staysErased(ada, phase.then...)
				want := map[string]string{"paths": `{"n": 1}`, "whole": `{}`}[how]
				pgtest.Equal(t, s.Text(`
					SELECT concat_ws(' ', data, tags, extra ->> 'aggregate_type', extra -> 'context')
					FROM dcb.log WHERE position = 1`), want+` {stream:a} Person {"lang": "en"}`)
				pgtest.Contains(t, traces(s.DB, "bob@example.org"), "dcb.events", "dcb.tags")
			})
		}
	}
}

func TestRedactOnABridgeFindsRowsThatAreNoOrdinaryEvents(t *testing.T) {
	t.Parallel()
	config := byEmail
	config.Map = fields{"occurred_at": "(data ->> 'at')::timestamptz"}
	s := bridged(t, people, config)
	s.Exec(adasRow("a", 5) + adasRow("changed", 1))
	s.strays()
	s.Exec(adasRow("a", 4) + adasRow("queued", 1) + `UPDATE ev SET event_type = 'Other' WHERE stream_id = 'changed';
		INSERT INTO ev (stream_id, version, event_type, data) VALUES ('untyped', 1, NULL, '{"email": "` + ada + `"}'),
			('timeless', 1, 'E', '{"email": "` + ada + `", "at": "` + ada + `"}')`)
	pgtest.Equal(t, s.strays(), [3]int64{2, 1, 0})
	pgtest.Contains(t, traces(s.DB, ada), "dcb.strays")
	s.Exec(adasRow("queued", 2))

	redact(t, s.DB, migrate.Redaction{Tag: "email:" + ada, Paths: []string{"$.email", "$.at", "$metadata.by"}})
	pgtest.Equal(t, traces(s.DB, ada), "")
	pgtest.Equal(t, s.strays(), [3]int64{1, 1, 0})
	s.Exec(`UPDATE ev SET event_type = 'Moved' WHERE stream_id IN ('changed', 'untyped')`)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.staysErased(ada, migrate.Verify, migrate.Bridge)
	pgtest.Equal(t, s.Int(`SELECT count(*) FROM dcb.redactions`), 1)
}

func TestRedactInOneOfSeveralTables(t *testing.T) {
	t.Parallel()
	s := opened(t, load(t, twoTables+`UPDATE orders SET data = '{"e": "`+ada+`"}' WHERE stream_id = '7';
		UPDATE payments SET payload = '{"e": "`+ada+`"}'`), migrate.Config{Tables: bothTables, Bridge: true})
	pgtest.Equal(t, redact(t, s.DB, migrate.Redaction{Stream: "payments-7"}).Rows, 2)
	pgtest.Equal(t, traces(s.DB, ada), "dcb.events orders")
	s.do(migrate.Rollback)
	pgtest.Equal(t, redact(t, s.DB, migrate.Redaction{Stream: "orders-7", Paths: []string{"$.e"}}).Rows, 3)
	s.staysErased(ada, migrate.Verify, migrate.Bridge)
}

func TestRedactEverySystem(t *testing.T) {
	t.Parallel()
	for _, system := range systems {
		t.Run(system.file, func(t *testing.T) {
			t.Parallel()
			sql, table := withClient(t, system.file)
			// The fixtures' payloads have the member n, in JSON, YAML or XML.
			sql = strings.NewReplacer(`"n": `, `"`+ada+`": `, `:n: `, ada+`: `, `<n>`, `<n>`+ada).Replace(sql)
			if system.file == "emmett" {
				sql += `; UPDATE emt_messages SET message_data = '{}' WHERE message_kind <> 'E'`
			}
			on := systemsOnBridge[system.file]
			s := bridged(t, sql, migrate.Config{Table: table, Renumber: system.renumbersOnBridge(), Fill: on.fill})
			_, err := s.store.AppendToStream(t.Context(), on.old, on.last, adasEvent())
			pgtest.Must(t, err)
			before := layout(t, s.store)
			for _, entry := range before {
				stream := entry[strings.Index(entry, ":")+1 : strings.LastIndex(entry, "@")]
				redact(t, s.DB, migrate.Redaction{Stream: stream})
			}
			pgtest.Equal(t, s.strays(), [3]int64{})
			pgtest.Equal(t, layout(t, s.store), before)
			s.staysErased(ada, migrate.Verify, migrate.Rollback, migrate.Bridge)
		})
	}
}

func TestRedactFindsThePayloadInItsColumns(t *testing.T) {
	t.Parallel()
	const document = `'{"email": "` + ada + `", "n": 1}'`
	for name, test := range map[string]struct{ column, value, data, want string }{
		"envelope": {
			`jsonb`, `jsonb_build_object('p', ` + document + `::jsonb)`, `body -> 'p'`, `{"p": {"n": 1}}`,
		},
		"as a string":   {`json`, `json_build_object('p', ` + document + `)`, `body ->> 'p'`, `{"p" : "{\"n\": 1}"}`},
		"encoded twice": {`jsonb`, `to_jsonb(` + document + `::text)`, `body`, `"{\"n\": 1}"`},
		"cast":          {`varchar(99)`, `'{"n":1,"email":"` + ada + `"}'`, `body::jsonb`, `{"n": 1}`},
		"beyond jsonb":  {`json`, `'{"email": "` + ada + `", "n": "\u0000"}'`, `body`, `{"n": "\u0000"}`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := spanOf(t, `CREATE TABLE ev (stream_id int, version int, event_type text, body `+test.column+`,
					UNIQUE (stream_id, version)) PARTITION BY LIST (stream_id);
				CREATE TABLE ev_1 PARTITION OF ev FOR VALUES IN (1); CREATE TABLE ev_2 PARTITION OF ev DEFAULT;
				INSERT INTO ev SELECT n, 1, 'E', `+test.value+` FROM generate_series(1, 2) n`,
				migrate.Config{Table: "ev", Map: fields{"data": test.data}, Cutover: true, RejectLegacyWrites: true})
			redact(t, s.DB, migrate.Redaction{Stream: "1", Paths: []string{"$.email"}})
			pgtest.Equal(t, traces(s.DB, ada), "dcb.events ev_2")
			redact(t, s.DB, migrate.Redaction{Stream: "2"})
			pgtest.Equal(t, s.Text(`SELECT body::text FROM ev_1`), test.want)
			s.staysErased(ada, migrate.Verify, migrate.Rollback, migrate.Run)
		})
	}
}

func TestRedactErasesWhatConsumersHaveQuoted(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{adasEvent("user:7"), adasEvent("user:7")})
	err := consumer.Run(t.Context(), db.Pool, log, "mail", dcb.Query{{Types: []string{"Wrote"}}},
		func(_ context.Context, _ pgx.Tx, e dcb.Recorded) error {
			if e.Position == 1 {
				return consumer.Park(fmt.Errorf("cannot read %x", e.Data))
			}
			return errors.New("no mailbox " + ada)
		}, consumer.WithAttempts(1))
	pgtest.Fails(t, err, nil, "no mailbox")
	pgtest.Equal(t, traces(db, ada), "dcb.consumers dcb.events dcb.parked")

	redact(t, db, migrate.Redaction{Tag: "user:7"})
	pgtest.Equal(t, traces(db, ada), "")
	all, err := consumer.List(t.Context(), db.Pool, log)
	pgtest.Must(t, err)
	pgtest.Equal(t, all[0].FailingAt, 2)
}

func TestRedactWhileOthersWrite(t *testing.T) {
	t.Parallel()
	for name, meanwhile := range map[string]map[string]string{
		"a row is updated":       {"erasing rows": `UPDATE ev SET aggregate_type = 'Customer'`},
		"a new row is absorbed":  {"finding rows": adasRow("a", 3), "erasing rows": `SELECT dcb.absorb()`},
		"an event follows a row": {"finding rows": `UPDATE ev SET data = data || '{"n": 9}'; SELECT dcb.absorb()`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, people, byEmail)
			request := adasAddress
			request.Reason, request.Apply = "ticket 4711", true
			_, err := migrate.Redact(t.Context(), s.Pool, migrate.Config{Progress: func(p migrate.Progress) {
				s.Exec(meanwhile[p.Step])
				delete(meanwhile, p.Step)
			}}, request)
			pgtest.Must(t, err)
			pgtest.Equal(t, len(meanwhile), 0)
			s.staysErased(ada, migrate.Verify)
		})
	}
}

func TestRedactThroughALink(t *testing.T) {
	t.Parallel()
	sql, table := withClient(t, "commanded")
	s := bridged(t, sql, migrate.Config{Table: table, Renumber: true})
	pgtest.Equal(t, redact(t, s.DB, migrate.Redaction{Stream: "watched", Paths: []string{"$metadata.by"}}).Rows, 1)
	s.staysErased(`"ann"`, migrate.Verify)
	pgtest.Equal(t, s.Int(`SELECT count(*) FROM dcb.tags WHERE tag = 'stream:watched'`), 2)
}

func TestRedactLeavesTagsThatARuleCanBeRemovedFrom(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	_, err := migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: []string{"a=$.a", "z=$.z"}})
	pgtest.Must(t, err)
	logtest.Append(t, log, []dcb.Event{adasEvent("contact:"+ada, "user:7")})
	// As an interrupted removal leaves it.
	db.Exec(`UPDATE dcb.tag_rules SET removing = path, path = 'null', tagged_to = 0, history_end = 2 WHERE key = 'z'`)
	redact(t, db, migrate.Redaction{Tag: "user:7", Paths: []string{"$.email", "$.z"}})
	pgtest.Equal(t, db.Text(`SELECT concat(tags, tags[:given_tags]) FROM dcb.events`), "{user:7,a:2}{user:7}")
}

func TestRedactFindsAnEventThatHasLeftItsStream(t *testing.T) {
	t.Parallel()
	s := spanOf(t, people, migrate.Config{Table: "ev", Cutover: true})
	_, err := s.log.Append(t.Context(), []dcb.Event{adasEvent("stream:a", "stream:b")})
	pgtest.Must(t, err)
	_, err = migrate.Rollback(t.Context(), s.Pool, migrate.Config{Table: "ev", LeaveInLog: true})
	pgtest.Must(t, err)
	s.Exec(adasRow("a", 3))
	s.do(migrate.Run)
	redact(t, s.DB, adasAddress)
	s.staysErased(ada, migrate.Verify, migrate.Run)
	pgtest.Equal(t, s.Int(`SELECT count(*) FROM dcb.tags WHERE tag = 'former-stream:a'`), 1)
}

func TestRedactOverwritesTheLargeObjectOfADeletedRow(t *testing.T) {
	t.Parallel()
	sql, table := withClient(t, "axon")
	s := bridged(t, strings.Replace(sql, `"ann"`, `"`+ada+`"`, 1), migrate.Config{Table: table, Renumber: true})
	s.Exec(`DELETE FROM domain_event_entry WHERE global_index = 1`)
	pgtest.Equal(t, traces(s.DB, ada), "dcb.events pg_largeobject")
	redact(t, pgtest.At(t, s.URL+"&default_query_exec_mode=simple_protocol"), migrate.Redaction{Stream: "account-a"})
	pgtest.Equal(t, traces(s.DB, ada), "")
}
