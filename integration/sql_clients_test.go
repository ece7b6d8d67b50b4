//go:build system

package integration_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

const (
	seats      = 150
	seatsQuery = `[{"tags": ["stream:show"]}]`
)

func booking(by string) string {
	return `[{"type": "` + by + `", "tags": ["stream:show"], "data": {}}]`
}

// bookInGo books seats until none is left, once the other client has begun.
func bookInGo(t *testing.T, db *pgtest.DB) {
	t.Helper()
	log, query := logtest.Open(t, db.Pool), dcb.Query{{Tags: []string{"stream:show"}}}
	pgtest.Await(t, "the client to book", func() bool { return db.Int(`SELECT count(*) FROM dcb.events`) > 0 })
	for {
		var head dcb.Position
		if len(pgtest.Collect(t, log.Read(t.Context(), query, dcb.NoteHead(&head)))) >= seats {
			return
		}
		_, err := log.Append(t.Context(), []dcb.Event{{Type: "Go", Tags: query[0].Tags, Data: []byte(`{}`)}},
			dcb.Condition{FailIfMatch: query, After: head})
		if !errors.Is(err, dcb.ErrConflict) {
			pgtest.Must(t, err)
			time.Sleep(5 * time.Millisecond)
		}
	}
}

// raceGo runs a client as a role with only the documented grants, on a plain log and on a bridged one.
func raceGo(t *testing.T, client func(t *testing.T, app *pgtest.DB) *process, phrases ...string) {
	t.Helper()
	for _, bridged := range []bool{false, true} {
		var db *pgtest.DB
		if bridged {
			db = pgtest.New(t)
			db.Exec(fixture.Ledger(0))
			_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Bridge: true})
			pgtest.Must(t, err)
		} else {
			db, _ = logtest.New(t)
		}
		role, pool := db.NewRole()
		db.Exec(strings.ReplaceAll(blockOfSQLPage(t, "sql"), "TO app", "TO "+role))
		running := client(t, &pgtest.DB{URL: pool.Config().ConnString(), Pool: pool})
		bookInGo(t, db)
		booked := number(t, running.exits(0).prints(phrases...).stdout.String(), `booked (\d+)`)
		t.Logf("the client booked %d of %d", booked, seats)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), seats)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events WHERE type = 'Client'`), booked)
		if bridged {
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger`), seats)
		}
	}
}

// blockOfSQLPage returns the first block of code in a language.
func blockOfSQLPage(t *testing.T, language string) string {
	t.Helper()
	page, err := os.ReadFile("../docs/sql.md")
	pgtest.Must(t, err)
	pgtest.Contains(t, string(page), "```"+language+"\n")
	_, rest, _ := strings.Cut(string(page), "```"+language+"\n")
	block, _, _ := strings.Cut(rest, "```")
	return block
}

func TestJDBCDecidesBesideGo(t *testing.T) {
	frame, err := os.ReadFile("testdata/Booker.java")
	pgtest.Must(t, err)
	program := filepath.Join(t.TempDir(), "Booker.java")
	source := strings.Replace(string(frame), "// book\n", blockOfSQLPage(t, "java"), 1)
	pgtest.Must(t, os.WriteFile(program, []byte(source), 0o600))
	raceGo(t, func(t *testing.T, app *pgtest.DB) *process {
		t.Helper()
		return java(t, app, program, seatsQuery, booking("Client"), fmt.Sprint(seats))
	}, "PSQLException TR020 ERROR: conflict", "still connected: true")
}

func TestPsqlDecidesBesideGo(t *testing.T) {
	round, err := os.ReadFile("testdata/book.psql")
	pgtest.Must(t, err)
	script := filepath.Join(t.TempDir(), "book.psql")
	// Each round books a seat or loses one to Go, so this many fill the show.
	rounds := strings.Repeat(string(round), seats)
	pgtest.Must(t, os.WriteFile(script, []byte(rounds+`\echo booked :booked`+"\n"+
		`SELECT dcb.append_events(:'booking', :'query');`+"\n"+`\echo last :SQLSTATE`), 0o600))
	raceGo(t, func(t *testing.T, app *pgtest.DB) *process {
		t.Helper()
		return start(t, "", nil, "psql", "--no-psqlrc", "--quiet", "--file="+script, "--set=booked=0",
			"--set=query="+seatsQuery, "--set=booking="+booking("Client"), fmt.Sprint("--set=seats=", seats), app.URL)
	}, "last TR020")
}
