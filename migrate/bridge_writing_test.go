package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestBridgeWritesStreamEventsIntoTheTable(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable+`
		CREATE TABLE outbox (id bigint REFERENCES ev, who text);
		CREATE FUNCTION post() RETURNS trigger LANGUAGE plpgsql AS
		$$ BEGIN INSERT INTO outbox VALUES (NEW.id, current_user); RETURN NULL; END $$;
		CREATE TRIGGER post AFTER INSERT ON ev FOR EACH ROW EXECUTE FUNCTION post()`, migrate.Config{})
	owner, _ := s.NewRole()
	s.Exec(`ALTER TABLE ev OWNER TO ` + owner + `; ALTER TABLE outbox OWNER TO ` + owner)
	s.again(migrate.Config{})
	role, pool := s.NewRole()
	s.Exec(`GRANT USAGE ON SCHEMA dcb TO ` + role + `; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO ` + role +
		`; GRANT INSERT ON dcb.events, dcb.tags TO ` + role + `; GRANT UPDATE ON dcb.gate TO ` + role)
	log := logtest.Open(t, pool)

	logtest.Append(t, log, []dcb.Event{
		{Type: "Alone", Tags: []string{"k:v"}},
		{Type: "New", Tags: []string{"stream:a", "k:v"}, Data: []byte(`{"b":1,  "a":2}`)},
	})
	pgtest.Equal(t, s.Text(`SELECT ev::text FROM ev WHERE version = 2`), `(3,a,2,New,"{""a"": 2, ""b"": 1}",f)`)
	pgtest.Equal(t, s.Text(`SELECT string_agg(id || ' ' || who, ',') FROM outbox`), "3 "+owner)
	pgtest.Equal(t, s.status().Bridge.Backlog, 0)
	_, err := s.Pool.Exec(t.Context(), row("a", 2))
	pgtest.Fails(t, err, nil, "23505")

	s.Exec(`UPDATE ev SET published = true`)
	pgtest.Equal(t, s.strays(), [3]int64{})
	pgtest.Equal(t, string(logtest.All(t, log)[3].Data), `{"b":1,  "a":2}`)
	s.verifies()
}

func TestBridgeRefusesOnlyTheAppendThatTheTableCannotTake(t *testing.T) {
	t.Parallel()
	s := bridged(t, `CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id varchar(5), version int, event_type text,
		data jsonb CHECK (data <> '13'), kind text NOT NULL, UNIQUE (stream_id, version))`, migrate.Config{})
	one := func(stream, data string) []dcb.Event {
		return []dcb.Event{{Type: "New", Tags: []string{"stream:" + stream}, Data: []byte(data)}}
	}
	_, err := s.log.Append(t.Context(), one("a", "1"))
	pgtest.Fails(t, err, dcb.ErrRowRefused, `stream "a"`, "--fill [TABLE.]kind=SQL")

	for fill, want := range map[string]string{"nope": "names no column", "kind": `column "Order" does not exist`} {
		_, err = migrate.Bridge(t.Context(), s.Pool,
			migrate.Config{Table: "ev", Fill: map[string]string{fill: `"Order"`}})
		pgtest.Fails(t, err, migrate.ErrUsage, want)
	}
	s.again(migrate.Config{Fill: map[string]string{"ev.kind": `upper(stream) || data::text -- Why not?`}})

	appends := [][]dcb.Event{
		one("a", "1"), one("toolong", "1"), one("b", "no JSON"), one("c", "13"), one("d", "2"),
		logtest.Events("Both", "stream:e", "stream:f"), logtest.Events("Alone"),
	}
	errs := logtest.Race(len(appends), func(i int) error {
		_, err := s.log.Append(t.Context(), appends[i])
		return err
	})
	for i, want := range []string{"", "cannot hold its stream", "json", "ev_data_check", "", "several streams", ""} {
		if want == "" {
			pgtest.Must(t, errs[i])
		} else {
			pgtest.Fails(t, errs[i], dcb.ErrRowRefused, want)
		}
	}
	pgtest.Equal(t, s.Text(`SELECT string_agg(kind, ' ' ORDER BY kind) FROM ev`), "A1 D2")
	pgtest.Equal(t, len(logtest.All(t, s.log)), 3)
	s.verifies()
}

func TestBridgeTreatsDeferredConstraintsLikeOthers(t *testing.T) {
	t.Parallel()
	s := bridged(t, `CREATE TABLE known (name text PRIMARY KEY); INSERT INTO known VALUES ('a');
		CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text REFERENCES known INITIALLY DEFERRED, version int,
		                 event_type text, data jsonb, UNIQUE (stream_id, version) INITIALLY DEFERRED)`,
		migrate.Config{})
	_, err := s.store.AppendToStream(t.Context(), "b", streams.Any, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "ev_stream_id_fkey")

	open := s.Hold(row("a", 0))
	errs := logtest.Race(2, func(i int) error {
		if i == 0 {
			s.AwaitBlocked()
			return open.Commit(t.Context())
		}
		_, err := s.store.AppendToStream(t.Context(), "a", streams.NoStream, dcb.Event{Type: "New"})
		return err
	})
	pgtest.Must(t, errs[0])
	pgtest.Fails(t, errs[1], dcb.ErrConflict)
}

func TestBridgeWantsARowToReadBackAsItsEvent(t *testing.T) {
	t.Parallel()
	s := bridged(t, `CREATE TABLE ev (stream_id text, version int, data json, PRIMARY KEY (stream_id, version))`,
		migrate.Config{Map: fields{"type": "data ->> 'type'"}})
	_, err := s.store.AppendToStream(t.Context(), "a", streams.Any, dcb.Event{Type: "A", Data: []byte(`{"type":"B"}`)})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "does not read back")
	_, err = s.store.AppendToStream(t.Context(), "a", streams.Any, dcb.Event{Type: "B", Data: []byte(`{"type":"B"}`)})
	pgtest.Must(t, err)
	s.verifies()
}

func TestPlanSaysWhichStreamsAreReadOnlyOnABridge(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		sql    string
		config migrate.Config
		why    string
		cure   migrate.Config
	}{
		"heads": {
			sql: bridgeTable + `CREATE TABLE streams (stream_id text PRIMARY KEY, version int)`,
			why: "table of stream heads", cure: migrate.Config{Heads: "none"},
		},
		"no reverse": {
			sql: bridgeTable, config: migrate.Config{Map: fields{"stream": "lower(stream_id)"}},
			why: "--fill stream_id=SQL", cure: migrate.Config{Fill: map[string]string{"stream_id": "stream"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test.config.Table = "ev"
			report, err := migrate.Plan(t.Context(), load(t, test.sql).Pool, test.config)
			pgtest.Must(t, err)
			pgtest.Contains(t, said(t, report, "read_only_streams"), test.why)
			pgtest.Equal(t, report.Switches[0].Recommended, true)

			s := bridged(t, test.sql, test.config)
			_, err = s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "New"})
			pgtest.Fails(t, err, dcb.ErrRowRefused, "read-only from Go", test.why)
			logtest.Append(t, s.log, logtest.Events("Alone"))
			s.again(test.cure)
			appendTo(t, s.store, "a", 1)
			s.verifies()
		})
	}
}

func TestBridgeWarnsOfWhatElseShapesARow(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Fill: map[string]string{"published": "true"}})
	s.Exec(`ALTER TABLE ev RENAME published TO sent;
		CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.data = '1'; RETURN NEW; END $$;
		CREATE TRIGGER stamp BEFORE INSERT ON ev FOR EACH ROW EXECUTE FUNCTION stamp()`)
	_, err := s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "--fill")
	report := s.again(migrate.Config{})
	pgtest.Contains(t, said(t, report, "fill_dropped"), `"published"`, "--fill NAME=true")
	pgtest.Contains(t, said(t, report, "rewritten_rows"), "trigger stamp")
}

func TestGoStopsAppendingWhenTheKeyThatSettlesRacesIsDropped(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(`ALTER TABLE ev DROP CONSTRAINT ev_stream_id_version_key`)
	_, err := s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "create that key again")
	s.Exec(`CREATE UNIQUE INDEX ON ev (version, stream_id)`)
	appendTo(t, s.store, "a", 1)
}

func TestStringInTheMappingNamesNoColumn(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Map: fields{"type": "coalesce(data ->> 'published', 'Ev')"}})
	_, err := s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "Ev"})
	pgtest.Must(t, err)
}
