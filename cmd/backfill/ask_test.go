package main

import (
	"bufio"
	"context"
	"os"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// converse runs a command for a person who types some lines.
func converse(ctx context.Context, url, typed string, args ...string) (status int, stdout, stderr string) {
	var out, log strings.Builder
	a := &app{stdout: &out, stderr: &log, answers: bufio.NewReader(strings.NewReader(typed))}
	status = a.run(ctx, append(args, "--database-url", url))
	return status, out.String(), log.String()
}

const doubtful = `CREATE TABLE ev (stream_id text, version int, event_type text, was json, "be` + "\x1b" + `came" json,
	published_at timestamptz, UNIQUE (stream_id, version))`

func TestPersonIsOfferedTheChoices(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(doubtful)
	status, stdout, stderr := converse(t.Context(), db.URL, "7\nwas\n1\n2\n", "plan", "--table", "ev")
	pgtest.Equal(t, status, exitDone)
	pgtest.Contains(t, stderr, "1  data=was", `2  data="be\x1bcame"`, "2  occurred_at=NULL (there is none)")
	pgtest.Contains(t, stdout, "-- the unique key without the version",
		"Next: backfill run --table public.ev --map data=was --map occurred_at=NULL")

	for _, typed := range []string{"", "1\n\n"} {
		status, stdout, _ = converse(t.Context(), db.URL, typed, "run", "--table", "ev")
		pgtest.Equal(t, status, exitRefused)
		pgtest.Contains(t, stdout, "--map occurred_at=published_at")
	}
	status, stdout, stderr = converse(t.Context(), db.URL, "1\n1\n", "run", "--table", "ev", "--json")
	pgtest.Equal(t, status, exitRefused)
	pgtest.Contains(t, stdout, `"choices": [`)
	pgtest.Equal(t, strings.Contains(stderr, "Choose"), false)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_namespace WHERE nspname = 'dcb'`), 0)
}

func TestPlanWithoutATableLists(t *testing.T) {
	db := pgtest.New(t)
	plan := func(want int, args ...string) string {
		status, stdout, stderr := converse(t.Context(), db.URL, "", append([]string{"plan"}, args...)...)
		pgtest.Equal(t, status, want)
		return stdout + stderr
	}
	pgtest.Contains(t, plan(exitDone), "No table")
	db.Exec(doubtful)
	pgtest.Contains(t, plan(exitDone, "--schema", "s"),
		"Next: backfill plan --table public.ev --schema s --database-url URL")
	pgtest.Contains(t, plan(exitUsage, "--map", "data=was"), "--map needs --table")
	pgtest.Contains(t, plan(exitUsage, "--table", ""), "no table is named")
}
