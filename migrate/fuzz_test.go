package migrate_test

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrate/internal/finding"
)

// FuzzTagRule checks that a rule is either refused as wrong usage, or can never fail an append.
func FuzzTagRule(f *testing.F) {
	for _, rule := range append([]string{
		"a=$", "a=$.**", "a=strict $.a[9]", "a=$.a / 0", `a=$.a ? (@ like_regex "^x")`, "a=$.a.double()", "T:a:b=$x",
		`a=$."\u0000"`, "a=$.a[$.a]", "a=$.keyvalue().key",
	}, rules...) {
		f.Add(rule, []byte(`{"a": [1, "x", {"b": 1e400}], "customer": "\ud800"}`))
	}
	db, log := logtest.New(f)
	f.Fuzz(func(t *testing.T, rule string, data []byte) {
		_, err := db.Pool.Exec(t.Context(), `UPDATE dcb.store SET writable = false; SET LOCAL tributary.discard = on;
			DELETE FROM dcb.events; DELETE FROM dcb.tags; DELETE FROM dcb.tag_rules;
			UPDATE dcb.store SET writable = true`)
		pgtest.Must(t, err)
		_, err = migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: []string{rule}})
		if errors.Is(err, migrate.ErrUsage) {
			return
		}
		pgtest.Must(t, err)
		_, err = log.Append(t.Context(),
			[]dcb.Event{{Type: "T", Tags: []string{"stream:s-1"}, Data: data, Metadata: data}})
		pgtest.Must(t, err)
	})
}

// FuzzMapping checks that whatever the names and expressions, a plan succeeds or fails with one of its own errors.
func FuzzMapping(f *testing.F) {
	f.Add("ledger", "dcb", "type", "lower(event_type)", "true")
	f.Add(`public."ledger"`, `a"b`, "stream", `stream_id || '-' || event_type`, "sequence_number > 1 -- why")
	f.Add("ledger\x00", "", "version", "1/0", "1")
	f.Add(`"`, "$user", "id", "'\xff'", "(")
	f.Add("ledger", "x", "occurred_at", "(SELECT stored_at FROM ledger)", "")
	db := pgtest.New(f)
	db.Exec(fixture.Ledger(10))
	role, pool := db.NewRole()
	db.Exec(`GRANT SELECT ON ledger TO ` + role)
	f.Fuzz(func(t *testing.T, table, schema, field, sql, where string) {
		_, err := migrate.Plan(t.Context(), pool,
			migrate.Config{Table: table, Schema: schema, Map: fields{migrate.Field(field): sql}, Where: where})
		if !errors.Is(err, migrate.ErrUsage) && !errors.Is(err, migrate.ErrRefused) &&
			(err == nil || !strings.Contains(err.Error(), "permission denied")) {
			pgtest.Must(t, err)
		}
	})
}

// FuzzShellQuote checks that a word in a suggested command reaches the program as it was.
func FuzzShellQuote(f *testing.F) {
	for _, seed := range []string{"", "plain", `"Mixed"`, "it's", `'$HOME'`, "a\nb", "~", "*", "=", `\'`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, word string) {
		word = strings.ReplaceAll(word, "\x00", "")
		// With no PATH and in an empty folder, a quoting mistake finds nothing to run.
		cmd := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+finding.ShellQuote(word))
		cmd.Env, cmd.Dir = []string{"PATH=/nonexistent"}, t.TempDir()
		out, err := cmd.Output()
		pgtest.Must(t, err)
		pgtest.Equal(t, string(out), word)
	})
}
