package migrations_test

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

//go:embed testdata/describe.sql
var describeSQL string

func describe(db *pgtest.DB) []string { return strings.Split(db.Text(describeSQL), "\n") }

// installReleased installs schema 7, the first that was released.
func installReleased(t *testing.T, pool *pgxpool.Pool) {
	t.Helper()
	const end = "VALUES (7, true);"
	script, err := migrations.SQL(0)
	pgtest.Must(t, err)
	script, _, _ = strings.Cut(script, end)
	_, err = pool.Exec(t.Context(), script+end+" RESET ALL")
	pgtest.Must(t, err)
}

func TestEachFunctionHasAFileOfItsName(t *testing.T) {
	db, _ := logtest.New(t)
	files, err := filepath.Glob("functions/*.sql")
	pgtest.Must(t, err)
	installed := strings.Fields(db.Text(`
		SELECT string_agg('functions/' || proname || '.sql', ' ')
		FROM pg_proc WHERE pronamespace = 'dcb'::regnamespace`))
	pgtest.Equal(t, slices.Sorted(slices.Values(installed)), files)
	for _, file := range files {
		source, err := os.ReadFile(file)
		pgtest.Must(t, err)
		pgtest.Equal(t, strings.Count(string(source), "CREATE OR REPLACE"), 1)
		pgtest.Contains(t, string(source), " "+strings.TrimSuffix(filepath.Base(file), ".sql")+"(")
	}
}

func TestNewerSchemaIsAcceptedWhileItServesThisLibrary(t *testing.T) {
	db, _ := logtest.New(t)
	serve := func(oldest int) {
		db.Exec(fmt.Sprintf(`CREATE OR REPLACE FUNCTION dcb.oldest_library() RETURNS bigint RETURN %d`, oldest))
	}
	db.Exec(`
		INSERT INTO dcb.tributary_version (version_id, is_applied) VALUES (999, true);
		ALTER TABLE dcb.events ADD more text; ALTER TABLE dcb.store ADD more text;
		ALTER TYPE dcb.verdict ADD ATTRIBUTE more text; ALTER TYPE dcb.entry ADD ATTRIBUTE more integer`)
	// The newer read fills the new column.
	fills := strings.NewReplacer("link_to\n", "link_to, 1\n", "NULL::bigint\n", "NULL::bigint, 1\n")
	source := db.Text(`SELECT pg_get_functiondef('dcb.read_page'::regproc)`)
	db.Exec(`SET LOCAL search_path = dcb;` + fills.Replace(source))
	serve(schema.Latest)
	before := describe(db)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	works(t, db.Pool, "dcb")
	script, err := migrations.SQL(schema.Latest)
	pgtest.Must(t, err)
	_, err = db.NewPool().Exec(t.Context(), script)
	pgtest.Fails(t, err, nil, "the schema is at 999")
	pgtest.Equal(t, describe(db), before)

	serve(schema.Latest + 1)
	_, err = dcb.Open(t.Context(), db.Pool)
	pgtest.Fails(t, err, dcb.ErrSchema, "newer", "upgrade Tributary")
	pgtest.Fails(t, migrations.Up(t.Context(), db.Pool), dcb.ErrSchema, "newer")
}

func TestUpLetsOthersByWhileItWaitsForALock(t *testing.T) {
	db := pgtest.New(t)
	installReleased(t, db.Pool)
	holder := db.Hold(`LOCK TABLE dcb.tributary_version IN SHARE MODE`)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 2)
	go func() { done <- migrations.Up(ctx, db.Pool) }()
	db.AwaitBlocked()
	// This queues behind Up, and would hang if that waited for good.
	db.Exec(`DO $$ BEGIN LOCK TABLE dcb.tributary_version IN SHARE MODE; END $$`)
	cancel()
	pgtest.Fails(t, <-done, context.Canceled)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_type WHERE typname = 'verdict'`), 0)

	go func() { done <- migrations.Up(t.Context(), db.Pool) }()
	db.AwaitBlocked()
	db.Exec(`DO $$ BEGIN LOCK TABLE dcb.tributary_version IN SHARE MODE; END $$`)
	pgtest.Must(t, holder.Rollback(t.Context()))
	pgtest.Must(t, <-done)
	works(t, db.Pool, "dcb")
}

func TestUpgradeRewritesNoTableAndKeepsTheOwner(t *testing.T) {
	for _, byScript := range []bool{false, true} {
		db := pgtest.New(t)
		role, pool := db.NewRole()
		db.Exec(`CREATE SCHEMA dcb AUTHORIZATION ` + role)
		installReleased(t, pool)
		const files = `SELECT string_agg(relfilenode::text, ' ' ORDER BY oid) FROM pg_class
			WHERE relnamespace = 'dcb'::regnamespace AND relname ~ '^(events|tags|late_tags|renumbered|returned)'`
		before, superuser := db.Text(files), db.NewPool("pool_max_conns", "1")

		script, err := migrations.SQL(7)
		if pgtest.Must(t, err); byScript {
			_, err = superuser.Exec(t.Context(), script)
		} else {
			err = migrations.Up(t.Context(), superuser)
		}
		pgtest.Must(t, err)
		pgtest.Equal(t, db.Text(files), before)
		pgtest.Equal(t, db.Text(`SELECT string_agg(DISTINCT owner::regrole::text, ' ') FROM (
			SELECT proowner FROM pg_proc WHERE pronamespace = 'dcb'::regnamespace UNION
			SELECT typowner FROM pg_type WHERE typnamespace = 'dcb'::regnamespace) o(owner)`), role)
		var settings string
		pgtest.Must(t, superuser.QueryRow(t.Context(),
			`SELECT current_setting('role') || ' ' || current_setting('lock_timeout')`).Scan(&settings))
		pgtest.Equal(t, settings, "none 0")
	}
}

func TestRenamedLogNeverWritesIntoAnother(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Events("Archived"))
	db.Exec(`ALTER SCHEMA dcb RENAME TO archive`)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	_, err := dcb.Open(t.Context(), db.Pool, dcb.WithSchema("archive"))
	pgtest.Fails(t, err, dcb.ErrSchema, `renamed from "dcb"`, "migrations.Up")

	pgtest.Must(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema("archive")))
	archive := logtest.Open(t, db.Pool, dcb.WithSchema("archive"))
	pgtest.Equal(t, logtest.Append(t, archive, logtest.Events("E")), 2)
	pgtest.Equal(t, len(logtest.All(t, archive)), 2)
	works(t, db.Pool, "dcb")
}

func TestRenamedLogThatOldSQLUsesMustGoBack(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(10))
	config := migrate.Config{Table: "ledger"}
	_, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	_, err = migrate.Cutover(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	db.Exec(`ALTER SCHEMA dcb RENAME TO archive`)
	for _, name := range []string{"dcb", "archive"} {
		pgtest.Fails(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema(name)), nil,
			"old SQL", "rename it back")
	}
}
