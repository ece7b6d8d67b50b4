package migrate_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// twentyStreams has Order-1 at version 2. The view last gives each stream s its version v and its last position p.
const twentyStreams = `
	CREATE TABLE ev (aggregate_type char(9), aggregate_id int, version int, event_type text, data jsonb,
	                 id bigserial UNIQUE, tenant text COLLATE "POSIX" DEFAULT 't',
	                 PRIMARY KEY (version, aggregate_type, aggregate_id));
	CREATE TEMP VIEW last AS SELECT aggregate_id AS s, max(version) AS v, max(id) AS p FROM ev GROUP BY 1;`

// withTally writes each stream's events and its row of tally in a transaction of their own.
func withTally(columns, rows string) string {
	sql := twentyStreams + `CREATE TABLE tally (` + columns + `);`
	for s := 1; s <= 20; s++ {
		sql += fmt.Sprintf(`BEGIN; INSERT INTO ev SELECT 'Order', %[1]d, v, 'Old', '{}' FROM generate_series(1, %d) v;
			INSERT INTO tally SELECT %[3]s FROM last WHERE s = %[1]d; COMMIT;`, s, s%4+1, rows)
	}
	return sql + `DROP VIEW last;`
}

func TestGoAdvancesHeadsThatAreFoundByTheirRows(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		columns, rows string
		config        migrate.Config
		// want is the rows of Order-1 and of the new Order-21.
		want string
	}{
		"a key in another order": {
			columns: `who bigint, kind text COLLATE "C", nonce bigint, PRIMARY KEY (who, kind)`, rows: `s, 'Order', v`,
			want: "(1,Order,3) (21,Order,1)",
		},
		"the next version": {
			columns: `who text PRIMARY KEY, "Up Next" numeric`, rows: `s, v + 1`, want: "(1,4) (21,2)",
		},
		"the joined id": {
			columns: `who varchar(20) UNIQUE, n smallint`, rows: `'Order-' || s, v`, want: "(Order-1,3) (Order-21,1)",
		},
		"a shared column": {
			columns: `tenant text COLLATE "C", who int, n int, UNIQUE (tenant, who)`, rows: `'t', s, v`,
			config: migrate.Config{Fill: map[string]string{"tenant": "'t'"}}, want: "(t,1,3) (t,21,1)",
		},
		"the last position": {
			columns: `who int PRIMARY KEY, aggregate_type text NOT NULL, n int, at bigint NOT NULL`,
			rows:    `s, 'Order', v, p`, want: "(1,Order,3,51) (21,Order,1,52)",
		},
		"a reader's place too": {
			columns: `who int PRIMARY KEY, version int, sent int NOT NULL`, rows: `s, v, v`,
			config: migrate.Config{Fill: map[string]string{"tally.sent": "0"}}, want: "(1,3,2) (21,1,0)",
		},
		"state, if told": {
			columns: `who int PRIMARY KEY, n int, name text`, rows: `s, v, s`,
			config: migrate.Config{Heads: "tally"}, want: "(1,3,1) (21,1,)",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, withTally(test.columns, test.rows)+`CREATE TABLE before AS TABLE tally`, test.config)
			pgtest.Contains(t, said(t, planned(t, s.DB, s.config), "heads"), "public.tally", "20 of 20")
			appendTo(t, s.store, "Order-1", 2)
			appendTo(t, s.store, "Order-21", streams.NoStream)
			pgtest.Equal(t, s.Text(`SELECT string_agg(t::text, ' ' ORDER BY t::text COLLATE "C")
				FROM (TABLE tally EXCEPT TABLE before) t`), test.want)
			s.verifies()
			_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
			pgtest.Fails(t, err, migrate.ErrRefused, "public.tally holds the streams' heads")
		})
	}
}

func TestOtherTablesAreLeftAloneOrAskedAbout(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct{ sql, asks string }{
		"a constant":       {withTally(`who int PRIMARY KEY, n int`, `s, 1`), ""},
		"a lagging reader": {withTally(`who int PRIMARY KEY, n int`, `s, v - s % 2`), ""},
		"other things":     {withTally(`who int PRIMARY KEY, n int`, `s + 19, 1`), ""},
		"odd numbers":      {withTally(`who int PRIMARY KEY, n numeric, m numeric, o int`, `s, 'NaN', 1e30, NULL`), ""},
		"another type":     {withTally(`who uuid PRIMARY KEY, n int`, `gen_random_uuid(), v`), ""},
		"chance":           {withTally(`who int PRIMARY KEY, n int`, `s, 1`) + `DELETE FROM ev WHERE version > 1`, ""},
		"a read model":     {withTally(`who int PRIMARY KEY, n int, total int`, `s, v, 9 * s`), "it also has total"},
		"two counters":     {withTally(`who int PRIMARY KEY, n int, m int`, `s, v, v`), "tally.m and tally.n"},
		"only by name":     {withTally(`aggregate_id int PRIMARY KEY, version int`, `s, 7`), "no column of it follows"},
		"written afterwards": {
			withTally(`who int PRIMARY KEY, n int`, `s, v`) + `UPDATE tally SET n = n`, "a reader that keeps up",
		},
		"all at one version": {
			withTally(`who int PRIMARY KEY, version int`, `s, 1`) + `DELETE FROM ev WHERE version > 1; BEGIN;
				UPDATE tally SET who = who; COMMIT`, "--heads public.tally",
		},
		"in another schema": {
			withTally(`who int PRIMARY KEY, version int`, `s, v`) + `CREATE SCHEMA meta;
				CREATE TABLE meta.streams AS TABLE tally; ALTER TABLE meta.streams ADD UNIQUE (who); DROP TABLE tally`,
			"--heads meta.streams",
		},
		"a reader that keeps up": {
			withTally(`who int PRIMARY KEY, n int`, `s, v`) + `ALTER TABLE tally RENAME TO checkpoints`,
			"--heads public.checkpoints",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report := planned(t, load(t, test.sql), migrate.Config{Table: "ev", Bridge: true})
			pgtest.Equal(t, slices.Contains(codes(report.Warnings), "heads"), false)
			pgtest.Equal(t, slices.Contains(codes(report.Warnings), "read_only_streams"), test.asks != "")
			if test.asks != "" {
				pgtest.Contains(t, said(t, report, "read_only_streams"), test.asks)
			}
		})
	}
}

// guardedByHeads has no unique key on the events: only the head settles a race.
const guardedByHeads = `
	CREATE TABLE accounts (id text PRIMARY KEY, kind text NOT NULL, version int NOT NULL CHECK (version >= 0));
	CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text REFERENCES accounts, version int, event_type text,
	                 data jsonb);
	CREATE INDEX ON ev (stream_id);`

func TestOldCodesCheckOnItsHeadSeesGo(t *testing.T) {
	t.Parallel()
	config := migrate.Config{Map: fields{"stream": "stream_id", "version": "version"}, FirstVersion: new(int64(1))}
	s := bridged(t, guardedByHeads, config)
	pgtest.Contains(t, said(t, planned(t, s.DB, s.config), "unfilled"), "--fill public.accounts.kind=SQL")
	_, err := s.store.AppendToStream(t.Context(), "a", streams.NoStream, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, `"accounts"`, "kind=SQL")
	s.again(migrate.Config{Fill: map[string]string{"public.accounts.kind": "'Account'"}})
	appendTo(t, s.store, "a", streams.NoStream)

	const old = `WITH moved AS (UPDATE accounts SET version = version + 1 WHERE id = 'a' RETURNING version)
		INSERT INTO ev (stream_id, version, event_type) SELECT 'a', version, 'Old' FROM moved`
	const writers, each = 4, 25
	pgtest.Must(t, errors.Join(logtest.Race(writers, func(i int) (err error) {
		for n := 0; n < each && err == nil; n++ {
			if i%2 == 0 {
				_, err = s.Pool.Exec(t.Context(), old)
			} else {
				_, err = s.store.AppendToStream(t.Context(), "a", streams.Any, dcb.Event{Type: "New"})
			}
		}
		return err
	})...))
	pgtest.Equal(t, s.Int(`SELECT version FROM accounts`), writers*each+1)
	pgtest.Equal(t, s.Int(`SELECT count(DISTINCT version) FROM ev`), writers*each+1)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	for _, version := range []string{"200", "100"} {
		s.Exec(`UPDATE accounts SET version = ` + version)
		_, err = s.store.AppendToStream(t.Context(), "a", streams.Any, dcb.Event{Type: "New"})
		pgtest.Fails(t, err, dcb.ErrRowRefused, "has the stream at version "+version)
	}

	s.Exec(`UPDATE accounts SET version = 101; ALTER TABLE accounts RENAME TO renamed`)
	pgtest.Contains(t, said(t, s.again(migrate.Config{}), "read_only_streams"), "--heads with its new name")
	s.again(migrate.Config{Heads: "renamed"})
	appendTo(t, s.store, "b", streams.NoStream)
}

func TestHeadThatATriggerKeepsMovesOnce(t *testing.T) {
	t.Parallel()
	s := bridged(t, withTally(`who int PRIMARY KEY, n int`, `s, v`)+`
		CREATE FUNCTION count_in() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO tally VALUES (NEW.aggregate_id, 1) ON CONFLICT (who) DO UPDATE SET n = tally.n + 1;
			RETURN NULL; END $$;
		CREATE TRIGGER count_in AFTER INSERT ON ev FOR EACH ROW EXECUTE FUNCTION count_in()`, migrate.Config{})
	appendTo(t, s.store, "Order-1", 2)
	appendTo(t, s.store, "Order-21", streams.NoStream)
	pgtest.Equal(t, s.Text(`SELECT string_agg(n::text, ' ' ORDER BY who) FROM tally WHERE who IN (1, 21)`), "3 1")
}

func TestUsersOwnFunctionWritesGosEvents(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable+`
		CREATE TABLE audit (note text);
		CREATE FUNCTION "Put"(stream varchar, _version int, _type text, _data jsonb, note text DEFAULT 'by Go')
		RETURNS void LANGUAGE sql AS $$
			INSERT INTO ev VALUES (DEFAULT, stream, _version, _type, _data, true); INSERT INTO audit VALUES (note) $$;
		CREATE FUNCTION idle(stream text) RETURNS int LANGUAGE sql RETURN 1;
		CREATE FUNCTION nameless(text) RETURNS int LANGUAGE sql RETURN 1;
		CREATE FUNCTION mistyped(id point, version date) RETURNS int LANGUAGE sql RETURN 1`,
		migrate.Config{WriteWith: `"Put"`})
	_, err := s.store.AppendToStream(t.Context(), "a", 1, dcb.Event{Type: "New", Data: []byte(`7`)})
	pgtest.Must(t, err)
	pgtest.Equal(t, s.Text(`SELECT ev::text || note FROM ev, audit WHERE published`), "(3,a,2,New,7,t)by Go")

	for name, want := range map[string]string{
		"absent": "no such function", "a b(": "no such function", "nameless": "parameter 1", "mistyped": "cannot cast",
	} {
		_, err := migrate.Bridge(t.Context(), s.Pool, migrate.Config{Table: "ev", WriteWith: name})
		pgtest.Fails(t, err, migrate.ErrUsage, want)
	}
	s.again(migrate.Config{WriteWith: "public.idle"})
	_, err = s.store.AppendToStream(t.Context(), "a", 2, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "does not read back")
	s.again(migrate.Config{WriteWith: "none"})
	appendTo(t, s.store, "a", 2)
	s.verifies()
}
