package migrate_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

const typedCopies = `
	CREATE EXTENSION citext;
	CREATE DOMAIN list AS text[];
	CREATE TABLE ev (stream_id text, version int, event_type text, data jsonb, created_at timestamptz,
	                 dob date, ip inet, ip6 inet, seen timestamptz, clock timestamp, pay numeric(12, 3), phone bigint,
	                 mail citext, padded char(20), device uuid, zip int, post text, mails list NOT NULL, days date[],
	                 stamped timestamptz NOT NULL, floor int, place jsonb, UNIQUE (stream_id, version));
	INSERT INTO ev VALUES ('a', 1, 'E',
		'{"dob": "1990-05-17", "ip": "10.1.1.7", "ip6": "2001:0DB8:0:0::7", "seen": "2020-01-02T03:04:05.60+02:00",
		  "pay": 98765.4, "phone": "+4915112345", "mail": "ada@example.org", "zip": 12345, "code": "54321", "n": 3,
		  "device": "A0EEBC999C0B4EF8BB6D6BB9BD380A11", "at": "2024-01-01T10:00:00Z"}', '2024-01-01 10:00Z',
		'1990-05-17', '10.1.1.7', '2001:db8::7', '2020-01-02 01:04:05.6Z', '2020-01-02 03:04:05.6', 98765.4, 4915112345,
		'ADA@example.org', 'ada@example.org', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 12345, '54321',
		'{"x y",ada@example.org}', '{1990-05-17,2000-01-01}', '2024-01-01 10:00Z', 3, '{"z": 12345}')`

func TestRedactFindsCopiesInColumnsOfAnyType(t *testing.T) {
	t.Parallel()
	for name, reach := range map[string]func(span){
		"copy":        func(span) {},
		"bridge":      func(s span) { s.do(migrate.Bridge) },
		"row is gone": func(s span) { s.do(migrate.Bridge); s.Exec(`DELETE FROM ev`); s.do(migrate.Bridge) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := spanOf(t, typedCopies, migrate.Config{Table: "ev"})
			reach(s)
			done := redact(t, s.DB, migrate.Redaction{Stream: "a"})
			pgtest.Equal(t, strings.Join(done.Columns, " "),
				"clock days device dob ip ip6 mail mails padded pay phone post seen zip")
			pgtest.Contains(t, fmt.Sprint(done.Report.Warnings), "column floor", "column place")
			pgtest.Equal(t, s.Text(`SELECT (jsonb_strip_nulls(extra::jsonb) - 'stamped')::text FROM dcb.events`),
				`{"days": [null, "2000-01-01"], "floor": 3, "mails": ["x y", null], "place": {"z": 12345}}`)
			s.staysErased(`1990-05-17|10\.1\.1\.7|db8::7|2020-01-02|98765\.4|4915112345|a0eebc99|`+ada, migrate.Verify)
		})
	}
}

func TestRedactTellsOfADateThatCannotBeEmptied(t *testing.T) {
	t.Parallel()
	s := spanOf(t, typedCopies+`; ALTER TABLE ev ALTER dob SET NOT NULL`, migrate.Config{Table: "ev"})
	_, err := tryRedact(t, s.DB, migrate.Redaction{Stream: "a", Paths: []string{"$.dob"}})
	pgtest.Fails(t, err, migrate.ErrRemains, "$extra.dob")
}

func TestRedactTakesTagsThatRepeatShortValues(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{{
		Type: "E", Tags: []string{"user:u", "zip:54321", "birth_year:1990", "room:4"},
		Data: []byte(`{"code": "54321", "birthYear": 1990, "children": 4}`),
	}})
	done := redact(t, db, migrate.Redaction{Tag: "user:u"})
	pgtest.Equal(t, done.Tags, []string{"birth_year:1990", "zip:54321"})
	pgtest.Contains(t, said(t, done.Report, "same_number"), "tag room")
}

func TestRedactChoosesWhatAnOldRuleDoesNotSee(t *testing.T) {
	t.Parallel()
	s := spanOf(t, people, migrate.Config{Table: "ev", Tags: []string{"n=$.n"}})
	// As schema 7 stored it.
	s.Exec(`UPDATE dcb.tag_rules SET path = '$.n'`)
	encodedTwice := func(stream, n string) {
		s.Exec(`INSERT INTO ev (stream_id, version, event_type, data)
			VALUES ('` + stream + `', 1, 'E', to_jsonb('{"n": ` + n + `, "email": "` + stream + `@x.org"}'::text))`)
	}
	encodedTwice("copied", "1")
	encodedTwice("other", "2")
	s.do(migrate.Run)
	encodedTwice("behind", "1")
	done := redact(t, s.DB, migrate.Redaction{Tag: "n:1", Paths: []string{"$.email", "$metadata.by"}})
	pgtest.Equal(t, [2]int64{done.Chosen, done.Rows}, [2]int64{2, 3})
	s.staysErased("copied@x.org|behind@x.org|"+ada, migrate.Run)
	pgtest.Equal(t, traces(s.DB, "other@x.org"), "dcb.events ev")
}

func TestRedactAdviceKeepsWhatWasAskedFor(t *testing.T) {
	t.Parallel()
	s := spanOf(t, people+`UPDATE ev SET actor = '`+ada+`'`, byEmail)
	_, err := migrate.Redact(t.Context(), s.Pool, migrate.Config{}, migrate.Redaction{Stream: "a", Reason: "r"})
	pgtest.Fails(t, err, migrate.ErrRemains, "add --path '$' --path '$metadata' --path '$extra.actor'")

	_, err = tryRedact(t, s.DB, migrate.Redaction{Tag: "email:" + ada, Paths: adasAddress.Paths})
	pgtest.Fails(t, err, migrate.ErrRemains, "add --path '$extra.actor', and choose the events by --position")
	_, err = tryRedact(t, s.DB, adasAddress)
	pgtest.Fails(t, err, migrate.ErrRefused, "redaction 1 has left copies")
	more := migrate.Redaction{Stream: "a", Paths: []string{"$.email", "$metadata.by", "$extra.actor"}}
	redact(t, s.DB, more)
	pgtest.Equal(t, redact(t, s.DB, more).Positions, []int64{})
	pgtest.Equal(t, s.Int(`SELECT count(actor) FROM ev WHERE stream_id = 'a'`), 0)
}

func TestRedactTellsARepeatFromASlip(t *testing.T) {
	t.Parallel()
	s := bridged(t, people, byEmail)
	byTag := migrate.Redaction{Tag: "email:" + ada, Paths: adasAddress.Paths}
	redact(t, s.DB, byTag)
	said(t, redact(t, s.DB, adasAddress).Report, "no_hits")
	_, err := tryRedact(t, s.DB, byTag)
	pgtest.Fails(t, err, migrate.ErrRefused, "nothing, if this repeats redaction 1")
	_, err = tryRedact(t, s.DB, migrate.Redaction{Stream: "a", Paths: []string{"$.nick"}})
	pgtest.Fails(t, err, migrate.ErrRefused, "$.nick")
	pgtest.Equal(t, s.Int(`SELECT count(*) FROM dcb.redactions`), 1)

	s.Exec(`UPDATE ev SET data = data - 'email' WHERE stream_id = 'b'`)
	_, err = tryRedact(t, s.DB, migrate.Redaction{Stream: "b", Paths: []string{"$.email"}})
	pgtest.Fails(t, err, migrate.ErrRefused, "masked", "$extra.COLUMN")
	done := redact(t, s.DB, migrate.Redaction{Stream: "b", Paths: []string{"$extra.actor", "$.n ? (@ == 2)"}})
	said(t, done.Report, "masked")
	pgtest.Equal(t, traces(s.DB, "bob@example.org"), "")
	pgtest.Equal(t, s.Int(`SELECT cardinality(paths) FROM dcb.redactions ORDER BY n DESC LIMIT 1`), 1)
}

func TestRedactDoesNotUpgrade(t *testing.T) {
	t.Parallel()
	const end = "VALUES (7, true);"
	script, err := migrations.SQL(0)
	pgtest.Must(t, err)
	script, _, _ = strings.Cut(script, end)
	db := load(t, script+end+" RESET ALL")
	for _, apply := range []bool{false, true} {
		_, err := migrate.Redact(t.Context(), db.Pool, migrate.Config{},
			migrate.Redaction{Stream: "a", Reason: "r", Apply: apply})
		pgtest.Fails(t, err, migrate.ErrRefused, "backfill schema --schema dcb --from 7")
	}
	pgtest.Equal(t, db.Int(`SELECT count(to_regclass('dcb.redactions'))`), 0)
}

func TestRollbackOfABridgeFollowsTheLastMasks(t *testing.T) {
	t.Parallel()
	const burst = `INSERT INTO ev (stream_id, version, event_type, data)
		SELECT 'burst', n, 'E', '{}' FROM generate_series(1, 2100) n;`
	for name, last := range map[string]string{"backlog": "", "at the lock": mask, "burst at the lock": burst + mask} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, people, byEmail)
			config := migrate.Config{Table: "ev"}
			if last == "" {
				s.Exec(mask)
			} else {
				// It commits once the rollback has absorbed all that it can see, and waits for the table.
				held := s.Hold(last)
				config.LockTimeout, config.LockAttempts = time.Minute, 2
				committed := make(chan error, 1)
				go func() {
					for waits := false; !waits && t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
						_ = s.Pool.QueryRow(t.Context(), `SELECT count(*) > 0 FROM pg_locks WHERE NOT granted
							AND database = (SELECT oid FROM pg_database
							                WHERE datname = current_database())`).Scan(&waits)
					}
					committed <- held.Commit(t.Context())
				}()
				t.Cleanup(func() { pgtest.Must(t, <-committed) })
			}
			_, err := migrate.Rollback(t.Context(), s.Pool, config)
			pgtest.Must(t, err)
			pgtest.Equal(t, traces(s.DB, ada), "")
			pgtest.Equal(t, s.Int(`SELECT count(*) FROM dcb.events`), s.Int(`SELECT count(*) FROM ev`))
		})
	}
}

func TestRollbackOfABrokenBridgeWarnsOfMasks(t *testing.T) {
	t.Parallel()
	s := bridged(t, people, byEmail)
	s.Exec(mask + `ALTER TABLE ev RENAME event_type TO other`)
	said(t, s.do(migrate.Rollback), "not_absorbed")
	s.Exec(`ALTER TABLE ev RENAME other TO event_type`)
	s.do(migrate.Run)
	pgtest.Equal(t, traces(s.DB, ada), "")
}
