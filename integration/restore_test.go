//go:build system

package integration_test

import (
	"context"
	"errors"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

var taken = dcb.Query{{Tags: []string{"name:ada"}}}

// client is one of PostgreSQL's programs, on the test's database.
func client(t *testing.T, db *pgtest.DB, name string, args ...string) *exec.Cmd {
	t.Helper()
	dir, _ := pgserver.Installed(t.Context())
	return exec.CommandContext(t.Context(), filepath.Join(dir, "bin", name), append(args, "--dbname="+db.URL)...)
}

// restoreSteps returns what a restore with --clean sends: each drop, and then each entry of the dump.
func restoreSteps(t *testing.T, db *pgtest.DB) []string {
	t.Helper()
	dump, err := client(t, db, "pg_dump", "--clean", "--inserts").Output()
	pgtest.Must(t, err)
	script := regexp.MustCompile(`(?m)^\\.*$`).ReplaceAllString(string(dump), "")
	entries := regexp.MustCompile(`\n-- (Data for )?Name: .*\n`).Split(script, -1)
	return append(strings.Split(entries[0], ";\n"), entries[1:]...)
}

func count(events func(func(dcb.Recorded, error) bool), most int) (n int, _ error) {
	for _, err := range events {
		if err != nil {
			return n, err
		}
		if n++; n == most {
			break
		}
	}
	return n, nil
}

func TestFaultRestoreUnderRunningProgramsGivesNoWrongAnswer(t *testing.T) {
	db, log := logtest.New(t, dcb.WithPolling())
	logtest.Append(t, log, logtest.Numbered(3, "name:ada", "stream:s"))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	handled := errors.New("handled")
	refused := func(log *dcb.Store) (bool, error) {
		_, err := log.Append(ctx, logtest.Events("E"), dcb.Condition{FailIfMatch: taken})
		if errors.Is(err, dcb.ErrConflict) {
			return true, nil
		}
		return false, err
	}
	read := func(query dcb.Query, options ...dcb.ReadOption) func() (bool, error) {
		return func() (bool, error) {
			n, err := count(log.Read(ctx, query, options...), 4)
			return n == 3, err
		}
	}
	probes := map[string]func() (right bool, err error){
		"a read of all":      read(dcb.All()),
		"a read by tag":      read(taken),
		"a read of a stream": read(dcb.Query{{Tags: []string{"stream:s"}}}, dcb.FromVersion(0)),
		"a condition":        func() (bool, error) { return refused(log) },
		"a condition in a transaction": func() (right bool, err error) {
			err = pgx.BeginTxFunc(ctx, db.Pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead}, func(tx pgx.Tx) error {
				right, err = refused(log.WithTx(tx))
				return err
			})
			return right, err
		},
		"the head": func() (bool, error) {
			head, err := log.Head(ctx)
			return head == 3, err
		},
		"a version": func() (bool, error) {
			version, err := log.Version(ctx, "stream:s")
			return version == 2, err
		},
		"a subscription": func() (bool, error) {
			n, err := count(log.Subscribe(ctx, taken, 0), 3)
			return n == 3, err
		},
		"a consumer": func() (bool, error) {
			err := consumer.Run(ctx, db.Pool, log, "model", taken, func(context.Context, pgx.Tx, dcb.Recorded) error {
				return handled
			}, consumer.WithAttempts(1))
			if errors.Is(err, handled) {
				return strings.Contains(err.Error(), "position 1"), nil
			}
			return false, err
		},
	}
	works := func() {
		t.Helper()
		for name, probe := range probes {
			if right, err := probe(); !right || err != nil {
				t.Fatalf("%s on a whole log: right = %v, error = %v", name, right, err)
			}
		}
	}
	works()
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.restored`), 0)

	restorer, steps := db.NewPool("pool_max_conns", "1"), restoreSteps(t, db)
	for i, step := range steps {
		_, err := restorer.Exec(ctx, step)
		pgtest.Must(t, err)
		for name, probe := range probes {
			right, err := probe()
			if !right && (!errors.Is(err, dcb.ErrSchema) || !strings.Contains(err.Error(), "restore")) {
				t.Fatalf("%s was wrong, with the error %v, after:\n%s", name, err, step)
			}
			// The application's own tables, constraints and triggers may be the last to come.
			if right && i == len(steps)-2 {
				t.Fatalf("%s did not wait for the restore's last step", name)
			}
		}
		if i == len(steps)-2 {
			_, err := dcb.Open(ctx, db.Pool)
			pgtest.Fails(t, err, dcb.ErrSchema, "restore")
			pgtest.Fails(t, migrations.Up(ctx, db.Pool), dcb.ErrSchema, "restore")
		}
	}
	works()
	pgtest.Equal(t, db.Int(`SELECT position FROM dcb.restored`), 3)
}

func TestFaultRestoreLeavesAnOlderSnapshotNoEmptyLog(t *testing.T) {
	for _, how := range []string{"--jobs=4", "--single-transaction"} {
		db, log := logtest.New(t)
		logtest.Append(t, log, logtest.Numbered(3, "name:ada"))
		dump := filepath.Join(t.TempDir(), "dump")
		pgtest.Must(t, client(t, db, "pg_dump", "--format=custom", "--file="+dump).Run())
		logtest.Append(t, log, logtest.Numbered(2, "name:ada"))
		old := db.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT`)

		pgtest.Must(t, client(t, db, "pg_restore", "--clean", how, dump).Run())
		_, err := count(log.WithTx(old).Read(t.Context(), taken), 1)
		pgtest.Fails(t, err, dcb.ErrSchema, "restore")
		pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), taken))), 3)
		pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 4)
		pgtest.Equal(t, db.Int(`SELECT position FROM dcb.restored`), 3)
	}
}

// On Citus, the jobs of one pg_dump have no snapshot in common.
func TestRestoreRefusesEventsAndTagsFromDifferentMoments(t *testing.T) {
	for earlier, events := range map[string]int{"tags": 3, "events": 1} {
		source, log := logtest.New(t)
		logtest.Append(t, log, logtest.Numbered(3, "name:ada", "stream:s"))
		source.Exec(`SET LOCAL tributary.amend = on; DELETE FROM dcb.` + earlier + ` WHERE position > 1`)
		dump := filepath.Join(t.TempDir(), "dump")
		pgtest.Must(t, client(t, source, "pg_dump", "--format=custom", "--file="+dump).Run())

		db := pgtest.New(t)
		said, err := client(t, db, "pg_restore", dump).CombinedOutput()
		pgtest.Fails(t, err, nil, "exit status 1")
		pgtest.Contains(t, string(said), "mend_tags()")
		_, err = dcb.Open(t.Context(), db.Pool)
		pgtest.Fails(t, err, dcb.ErrSchema, "half restored", "mend_tags()")

		db.Exec(`SELECT dcb.mend_tags()`)
		log = logtest.Open(t, db.Pool)
		pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), taken))), events)
		version, err := log.Version(t.Context(), "stream:s")
		pgtest.Must(t, err)
		pgtest.Equal(t, version, int64(events-1))
		pgtest.Equal(t, db.Int(`SELECT position FROM dcb.restored`), int64(events))
	}
}
