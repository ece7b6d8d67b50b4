package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func onUpdate(when, body string) string {
	return fmt.Sprintf(`CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN %s; END$$;
		CREATE TRIGGER guard %s UPDATE ON ev FOR EACH ROW EXECUTE FUNCTION guard();`, body, when)
}

func TestRedactThatIsRefusedChangesNothing(t *testing.T) {
	t.Parallel()
	s := bridged(t, people, byEmail)
	logtest.Append(t, s.log, []dcb.Event{{Type: "Binary", Tags: []string{"user:7"}, Data: []byte("\xff" + ada)}})
	state := func() string {
		return s.Text(`SELECT (SELECT string_agg(e::text, '' ORDER BY position) FROM dcb.events e)
			|| (SELECT string_agg(ev::text, '' ORDER BY id) FROM ev) || (SELECT count(*) FROM dcb.redactions)`)
	}
	before := state()
	const dropGuard = `DROP FUNCTION guard CASCADE`
	for _, test := range []struct {
		set, unset string
		request    migrate.Redaction
		code, says string
	}{
		{"", "", migrate.Redaction{Stream: "nobody"}, "no_events", "spelling"},
		{"", "", migrate.Redaction{Stream: "a", Type: "Left"}, "no_events", "spelling"},
		{"", "", migrate.Redaction{Stream: "a", Paths: []string{"$.emial"}}, "no_hits", "$.emial"},
		{"", "", migrate.Redaction{Stream: "a", Paths: []string{"$.email", "$.nick"}}, "no_hits", "at $.nick"},
		{"", "", migrate.Redaction{Positions: []int64{1, 9999}}, "no_events", "position 9999"},
		{"", "", migrate.Redaction{Tag: "user:7", Paths: []string{"$.email"}}, "not_json", "position 4"},
		{onUpdate("BEFORE", "RAISE 'append only'"), dropGuard, adasAddress, "update_refused", "append only"},
		{onUpdate("BEFORE", "RETURN NULL"), dropGuard, adasAddress, "update_refused", "passes over"},
		{onUpdate("BEFORE", "RETURN OLD"), dropGuard, adasAddress, "update_undone", "a trigger undoes"},
		{onUpdate("BEFORE", "NEW.version := 9; RETURN NEW"), dropGuard, adasAddress, "mapping_needs", "version"},
		{`CREATE RULE never AS ON UPDATE TO ev DO INSTEAD NOTHING`, `DROP RULE never ON ev`, adasAddress,
			"update_refused", "cannot perform UPDATE"},
		{`ALTER TABLE ev ADD CONSTRAINT has CHECK (data ? 'n')`, `ALTER TABLE ev DROP CONSTRAINT has`,
			migrate.Redaction{Stream: "a"}, "update_refused", `constraint "has"`},
		{`UPDATE dcb.tag_rules SET history_end = 9`, `UPDATE dcb.tag_rules SET history_end = 0`,
			migrate.Redaction{Tag: "email:" + ada}, "rule_unfinished", "email=$.email"},
		{`ALTER TABLE ev RENAME TO other`, `ALTER TABLE other RENAME TO ev`, adasAddress, "table_gone", "other has"},
	} {
		s.Exec(test.set)
		done, err := tryRedact(t, s.DB, test.request)
		pgtest.Fails(t, err, migrate.ErrRefused, test.says)
		pgtest.Equal(t, done.Report.Problems[0].Code, test.code)
		s.Exec(test.unset)
		pgtest.Equal(t, state(), before)
	}

	for says, request := range map[string]migrate.Redaction{
		"one of --stream": {Stream: "a", Tag: "k:v", Reason: "r"},
		"--reason":        {Stream: "a", Reason: " "},
		"NUL":             {Stream: "a\x00", Reason: "r"},
		"begin with $":    {Stream: "a", Reason: "r", Paths: []string{"email"}},
		"no $stream":      {Stream: "a", Reason: "r", Paths: []string{"$stream"}},
		"in its stream":   {Stream: "a", Reason: "r", Paths: []string{"$tags.stream"}},
		"syntax error":    {Stream: "a", Reason: "r", Paths: []string{"$ ? (@ = 1)"}},
	} {
		_, err := migrate.Redact(t.Context(), s.Pool, migrate.Config{}, request)
		pgtest.Fails(t, err, migrate.ErrUsage, says)
	}

	_, err := migrate.Redact(t.Context(), s.Pool, migrate.Config{},
		migrate.Redaction{Stream: "a", Reason: "asked by " + ada + ".", Apply: true})
	pgtest.Fails(t, err, migrate.ErrRefused, "stays on record")

	held := s.Hold(`SELECT FROM ev FOR UPDATE`)
	request := migrate.Redaction{Stream: "a", Reason: "r", Apply: true}
	_, err = migrate.Redact(t.Context(), s.Pool, migrate.Config{LockAttempts: 1}, request)
	pgtest.Fails(t, err, migrate.ErrBusy, "a row of public.ev")
	pgtest.Must(t, held.Rollback(t.Context()))
	pgtest.Equal(t, state(), before)
}

func TestRedactNeedsMoreThanAppending(t *testing.T) {
	t.Parallel()
	s := spanOf(t, people, migrate.Config{Table: "ev", Cutover: true, RejectLegacyWrites: true})
	role, pool := s.NewRole()
	grant := func(sql string) { s.Exec(strings.ReplaceAll(sql, "app", role)) }
	grant(`GRANT USAGE ON SCHEMA dcb TO app; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO app;
		GRANT INSERT ON dcb.events, dcb.tags TO app; GRANT UPDATE ON dcb.gate TO app; GRANT ALL ON ev TO app`)
	request := migrate.Redaction{Stream: "a", Reason: "ticket 4711", Apply: true}
	_, err := migrate.Redact(t.Context(), pool, migrate.Config{}, request)
	pgtest.Fails(t, err, migrate.ErrRefused, `UPDATE on "dcb".events`)
	_, err = pool.Exec(t.Context(), `SET LOCAL tributary.amend = on; UPDATE ev SET data = '{}'`)
	pgtest.Fails(t, err, nil, "takes no writes")

	// As docs/erasing.md has it.
	grant(`GRANT UPDATE ON dcb.events, dcb.returned, dcb.consumers, dcb.parked, dcb.strays TO app;
		GRANT INSERT, DELETE ON dcb.tags, dcb.late_tags TO app; GRANT INSERT ON dcb.redactions TO app`)
	_, err = migrate.Redact(t.Context(), pool, migrate.Config{}, request)
	pgtest.Must(t, err)
	pgtest.Equal(t, s.Text(`SELECT who FROM dcb.redactions`), role)
	s.staysErased(ada, migrate.Verify)
}

func TestRedactSaysWhatRemains(t *testing.T) {
	t.Parallel()
	config := byEmail
	config.Where = "event_type <> 'Draft'"
	s := bridged(t, people+`
		UPDATE ev SET data = '{"n": 3, "notes": [{"text": "Write to Ada@example.org."}]}' WHERE id = 3;
		UPDATE ev SET actor = '`+ada+`' WHERE stream_id = 'b';
		INSERT INTO ev (stream_id, version, event_type, data) VALUES ('a', 9, 'Draft', '{"email": "`+ada+`"}');
		CREATE TABLE audit (was text);`+onUpdate("AFTER", "INSERT INTO audit VALUES (OLD::text); RETURN NULL"), config)
	run(t, s.DB, migrate.Config{Table: "ev", Schema: "earlier", Where: config.Where})
	_, err := s.store.AppendToStream(t.Context(), "a", 2,
		dcb.Event{Type: "E", Data: []byte(`{}`), Tags: []string{"login:shop/" + ada}})
	pgtest.Must(t, err)

	done, err := tryRedact(t, s.DB, migrate.Redaction{Stream: "a", Paths: []string{"$.email"}})
	pgtest.Fails(t, err, migrate.ErrRemains, "the rest is erased")
	pgtest.Equal(t, done.Positions, []int64{1})
	var told []string
	for _, f := range done.Report.Problems {
		told = append(told, f.Code+": "+f.Remedy)
	}
	pgtest.Equal(t, told, []string{
		"other_log: give this command again with --schema earlier, or drop that schema",
		"copied_by_trigger: look there, and erase them",
		"also_at: add --path '$extra.actor'", "also_at: add --path '$metadata.by'",
		"also_at: add --path '$.notes[*].text'", "in_tag: add --path '$tags.login'",
		"left_out: erase it there yourself",
	})

	s.Exec(`DROP FUNCTION guard CASCADE; DROP TABLE audit; DROP SCHEMA earlier CASCADE;
		DELETE FROM ev WHERE version = 9`)
	redact(t, s.DB, migrate.Redaction{Stream: "b", Paths: []string{"$extra.actor"}})
	redact(t, s.DB, migrate.Redaction{Stream: "a", Paths: []string{
		"$extra.actor", "$metadata.by", `$.notes[*] ? (@.text like_regex "@").text`, "$tags.login",
	}})
	s.staysErased(ada, migrate.Verify)
}

func TestRedactUnderAMappingWithNoReverse(t *testing.T) {
	t.Parallel()
	s := spanOf(t, `CREATE TABLE ev (stream_id text, version int, event_type text, body text,
		                 UNIQUE (stream_id, version));
		INSERT INTO ev VALUES ('a', 1, 'E', encode('{"email": "`+ada+`", "n": 1}', 'base64'))`,
		migrate.Config{
			Table: "ev", Map: fields{"data": "decode(body, 'base64')"}, Cutover: true, RejectLegacyWrites: true,
		})
	encoded := s.Text(`SELECT left(body, 24) FROM ev`)
	request := migrate.Redaction{Stream: "a", Paths: []string{"$.email"}}
	_, err := tryRedact(t, s.DB, request)
	pgtest.Fails(t, err, migrate.ErrRefused, "decode(body, 'base64')", "yourself")

	s.Exec(`SET LOCAL tributary.amend = on; UPDATE ev SET body = encode('{"n":1}', 'base64')`)
	redact(t, s.DB, request)
	pgtest.Equal(t, traces(s.DB, encoded), "")
	s.staysErased(ada, migrate.Verify, migrate.Rollback, migrate.Run)
}

func TestRedactOfAViewsRowsTakesTheUsersHelp(t *testing.T) {
	t.Parallel()
	s := spanOf(t, people+`CREATE VIEW shown AS SELECT id, stream_id, version, event_type, data FROM ev`,
		migrate.Config{Table: "shown"})
	request := migrate.Redaction{Stream: "a", Paths: []string{"$.email"}}
	_, err := tryRedact(t, s.DB, request)
	pgtest.Fails(t, err, migrate.ErrRefused, "public.shown is no table")
	s.Exec(mask)
	redact(t, s.DB, request)
	s.staysErased(ada, migrate.Verify)
}
