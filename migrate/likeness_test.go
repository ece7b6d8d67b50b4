package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// said returns all that a report's warnings with a code say, and fails if there are none.
func said(t *testing.T, report migrate.Report, code string) (text string) {
	t.Helper()
	for _, f := range report.Warnings {
		if f.Code == code {
			text += fmt.Sprintln(f.Message, f.Examples, f.Remedy)
		}
	}
	if text == "" {
		t.Fatalf("no warning %s among %v", code, codes(report.Warnings))
	}
	return text
}

func planned(t *testing.T, db *pgtest.DB, config migrate.Config) migrate.Report {
	t.Helper()
	report, err := migrate.Plan(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	return report
}

func TestValuesThatJSONReshapesComeBackWhole(t *testing.T) {
	t.Parallel()
	const rows = `INSERT INTO ev (stream_id, version, attributes, notes, pair, raw) VALUES
		('a', :v, 'a=>1, b=>NULL', '{"[1, 2]","[3, 4]"}', '(1,null)', '1'),
		('b', :v, '', NULL, '(,)', '"\u0000\ud800"')`
	db := load(t, `CREATE EXTENSION hstore; CREATE TYPE pair AS (n int, doc jsonb);`+
		plainTable(`, attributes hstore, notes jsonb[], pair pair, raw json`)+strings.ReplaceAll(rows, ":v", "0"))
	before := picture(db, "ev")
	log, _ := migrated(t, db, plain)
	pgtest.Equal(t, picture(db, "ev"), before)
	pgtest.Contains(t, string(logtest.All(t, log)[0].Extra), `"attributes":{"a": "1", "b": null}`)

	db.Exec(strings.ReplaceAll(rows, ":v", "1"))
	const distinct = `SELECT count(DISTINCT (attributes, notes, pair, raw)::text) FROM ev`
	pgtest.Equal(t, db.Int(distinct), 2)
	pgtest.Equal(t, rollBack(t, db, plain).Returned, 2)
	pgtest.Equal(t, db.Int(distinct), 2)
}

func TestRollbackReturnsAnHstoreThatWasKeptOnlyAsJSON(t *testing.T) {
	t.Parallel()
	db := load(t, `CREATE EXTENSION hstore;`+plainTable(`, attributes hstore`))
	migrated(t, db, plain)
	// As the view of schema version 7 wrote it.
	db.Exec(`UPDATE dcb.backfill SET mapping = mapping - 'keeps_text' - 'escapes_key';
		SELECT dcb.append_row('stream:a', 0, gen_random_uuid(), 'E', '{}', NULL,
		                      '{"attributes":{"a": "1", "b": null}}', NULL, NULL, NULL)`)
	pgtest.Equal(t, rollBack(t, db, plain).Returned, 1)
	pgtest.Equal(t, db.Text(`SELECT attributes::text FROM ev`), `"a"=>"1", "b"=>NULL`)
}

func TestRowThatWouldNotReadBackStopsTheView(t *testing.T) {
	t.Parallel()
	const odd = intoPlain + `('odd', 1.5)`
	table := plainTable("") + `ALTER TABLE ev ALTER version TYPE numeric;` + intoPlain + `('fine', 1);`
	config := migrate.Config{Table: "ev", Map: fields{"version": "version"}, Cutover: true}

	db := load(t, table+odd)
	pgtest.Contains(t, said(t, planned(t, db, migrate.Config{Table: "ev", Map: config.Map}), "irreversible_value"),
		`stream "odd"`, `column version holds "1.5", and would show "2"`)
	refused(t, db, config, `stream "odd"`)

	db = load(t, table)
	late := during(db, "ev", "locking", odd)
	late.Map = config.Map
	report, err := migrate.Run(t.Context(), db.Pool, late)
	pgtest.Fails(t, err, migrate.ErrRefused, `stream "odd"`)
	pgtest.Equal(t, report.Phase, migrate.PhaseCopying)

	db.Exec(`DELETE FROM ev WHERE stream_id = 'odd'`)
	migrated(t, db, config)
	_, err = db.Pool.Exec(t.Context(), odd)
	pgtest.Fails(t, err, nil, "would not give back", `holds "1.5"`)
}

func TestGoEventsGetGeneratedValuesAndDefaults(t *testing.T) {
	t.Parallel()
	db := load(t, `CREATE FUNCTION origin() RETURNS text LANGUAGE sql RETURN 'here';`+plainTable(`,
		txid xid8 NOT NULL DEFAULT pg_current_xact_id(), ticket serial, rank int DEFAULT -1,
		origin text DEFAULT origin(),
		amount int GENERATED ALWAYS AS ((data->>'amount')::int) STORED`)+intoPlain+`('a', 0)`)
	config := migrate.Config{Table: "ev", Map: fields{"position": "id"}}
	warning := said(t, planned(t, db, config), "go_events")
	pgtest.Contains(t, warning, "origin")
	pgtest.Equal(t, strings.Contains(warning, "txid"), false)

	log, store := migrated(t, db, config)
	tx := db.Hold(`SELECT pg_current_xact_id()`)
	var txid string
	pgtest.Must(t, tx.QueryRow(t.Context(), `SELECT pg_current_xact_id()::text`).Scan(&txid))
	_, err := store.WithTx(tx).AppendToStream(t.Context(), "a", 0, dcb.Event{Type: "E", Data: []byte(`{"amount": 7}`)})
	pgtest.Must(t, err)
	pgtest.Must(t, tx.Commit(t.Context()))
	pgtest.Equal(t, logtest.All(t, log)[1].Extra, nil)

	const poll = `SELECT concat_ws(' ', txid, ticket, rank, amount) FROM ev
		WHERE txid > (SELECT txid FROM ev WHERE id = 1) ORDER BY txid LIMIT 1`
	pgtest.Equal(t, db.Text(poll), txid+" 2 -1 7")
	rollBack(t, db, plain)
	pgtest.Equal(t, db.Text(poll), txid+" 2 -1 7")

	// The table would have refused this one. It must not break the view for its readers.
	migrated(t, db, plain)
	unfit := dcb.Event{Type: "E", Data: []byte(`{"amount": "x"}`)}
	_, err = store.AppendToStream(t.Context(), "b", streams.NoStream, unfit)
	pgtest.Must(t, err)
	pgtest.Equal(t, db.Text(`SELECT concat_ws(' ', count(*), count(amount), count(txid)) FROM ev`), "3 1 3")
}

func TestConstraintsNeedNoMoreRightsThanTheyDid(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE SCHEMA private;
		CREATE FUNCTION private.polite(text) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN $1 <> 'Rude';
		CREATE FUNCTION private.shout(text) RETURNS text IMMUTABLE LANGUAGE sql RETURN upper($1);`+plainTable(`,
		loud text GENERATED ALWAYS AS (private.shout(event_type)) STORED,
		CONSTRAINT polite CHECK (private.polite(event_type))`))
	role, app := db.NewRole()
	db.Exec(`GRANT INSERT, SELECT ON ev TO ` + role + `; GRANT USAGE ON SEQUENCE ev_id_seq TO ` + role +
		`; ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`)
	const functions = `SELECT count(*) FROM pg_proc WHERE pronamespace = 'public'::regnamespace`
	_, store := migrated(t, db, migrate.Config{Table: "ev", Where: "private.polite(stream_id)"})

	appendTo(t, store, "a", streams.NoStream)
	_, err := app.Exec(t.Context(), intoPlain+`('a', 1)`)
	pgtest.Must(t, err)
	var loud string
	pgtest.Must(t, app.QueryRow(t.Context(), `SELECT string_agg(loud, ' ' ORDER BY id) FROM ev`).Scan(&loud))
	pgtest.Equal(t, loud, "NEW E")
	_, err = app.Exec(t.Context(), `INSERT INTO ev (stream_id, version, event_type) VALUES ('a', 2, 'Rude')`)
	violates(t, err, "23514", "polite")

	rollBack(t, db, plain)
	pgtest.Equal(t, db.Int(functions), 0)
}

func TestUnmappedJSONKeepsItsEscapes(t *testing.T) {
	t.Parallel()
	const row = `INSERT INTO ev (stream_id, version, raw) VALUES (gen_random_uuid(), 0, '"\u20ac\/"');`
	db := load(t, plainTable(`, raw json`)+row)
	migrated(t, db, plain)
	db.Exec(row)
	pgtest.Equal(t, db.Text(`SELECT string_agg(raw::text, ' ') FROM ev`), `"\u20ac\/" "\u20ac\/"`)
}

func TestRepeatedIDFailsAsInTheTable(t *testing.T) {
	t.Parallel()
	const insert = `INSERT INTO ev (event_id, stream_id, version) VALUES `
	const some, nilUUID = `('` + uuidA + `', 'a', `, `('00000000-0000-0000-0000-000000000000', 'b', `
	db := load(t, `CREATE TABLE ev (
		event_id uuid CONSTRAINT one_id UNIQUE, stream_id text, version int, event_type text DEFAULT 'E', data jsonb,
		CONSTRAINT one_version UNIQUE (stream_id, version));`+insert+some+`0), `+nilUUID+`0), (NULL, 'c', 0)`)
	check := func() {
		for row, key := range map[string]string{
			some + `0)`: "one_id", some + `1)`: "one_id", nilUUID + `1)`: "one_id",
			`(gen_random_uuid(), 'a', 0)`: "one_version", `(NULL, 'c', 0)`: "one_version",
		} {
			_, err := db.Pool.Exec(t.Context(), insert+row)
			violates(t, err, "23505", key)
		}
	}
	check()
	migrated(t, db, plain)
	check()
}

func TestColumnsOfAnyNameAndCollation(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(`, "position" point, at point, code text COLLATE "POSIX" DEFAULT 'x',
		loud text GENERATED ALWAYS AS (upper(code || event_type)) STORED`))
	_, store := migrated(t, db, migrate.Config{Table: "ev", Map: fields{"position": "id", "occurred_at": "NULL"}})
	db.Exec(`INSERT INTO ev (stream_id, version, "position", at) VALUES ('a', 0, '(1,2)', '(3,4)')`)
	appendTo(t, store, "a", 0)
	const all = `SELECT string_agg(concat("position", at, loud), ' ' ORDER BY id) FROM ev`
	pgtest.Equal(t, db.Text(all), "(1,2)(3,4)XE XNEW")
	rollBack(t, db, plain)
	pgtest.Equal(t, db.Text(all), "(1,2)(3,4)XE XNEW")
}
