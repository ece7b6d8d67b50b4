package integration_test

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestOneShotMigrationAndBothAPIsCarryOn(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Messages)
	backfill(t, db.URL, "status").exits(0).prints("no log is installed")
	backfill(t, db.URL, "plan", "--table", "store.messages").exits(0).
		prints(`version     "position"`, "2 rows in 1 stream", "Next: backfill run --table store.messages\n")
	backfill(t, db.URL, "run", "--table", "store.messages", "--cutover").exits(0).
		prints("2 rows, no differences", "the log is the truth").logs("copying: 2 of 2 rows", "rows/s")

	log := logtest.Open(t, db.Pool)
	result, err := streams.New(log).AppendToStream(t.Context(), "parcel-1", 1, dcb.Event{Type: "Found"})
	pgtest.Must(t, err)
	pgtest.Equal(t, result, streams.Result{Version: 2, Position: 3})
	lost := dcb.Query{{Types: []string{"Lost"}, Tags: []string{streams.Tag("parcel-1")}}}
	_, err = log.Append(t.Context(), logtest.Events("Insured"), dcb.Condition{FailIfMatch: lost})
	pgtest.Fails(t, err, dcb.ErrConflict, "position 2")

	pgtest.Equal(t, backfill(t, db.URL, "verify", "--table", "store.messages", "--json").exits(0).report().Verification,
		&migrate.Verification{Rows: 2})
	status := backfill(t, "", "status", "--json", "--database-url", db.URL).exits(0).report()
	pgtest.Equal(t, status.Phase, migrate.PhaseCutOver)
	pgtest.Equal(t, status.Log, &migrate.Log{Head: 3, Writable: true, NextPosition: 4})
	backfill(t, db.URL, "checkpoint", "2").exits(0).prints("2\n")
}

func TestExitStatuses(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(10) + fixture.Loose(`(1, 's', 1, 'E', '1'), (2, 's', 1, 'E', '2')`))
	for cause, args := range map[string][]string{
		"unknown command":     {"frobnicate"},
		"unknown flag":        {"run", "--tabel", "ledger"},
		`"table" not set`:     {"run"},
		"write FIELD=SQL":     {"plan", "--table", "ledger", "--map", "type"},
		"mapped twice":        {"plan", "--table", "ledger", "--map", "type=a", "--map", "type=b"},
		"above zero":          {"run", "--table", "ledger", "--batch-size", "0"},
		"there is no table":   {"plan", "--table", "nope"},
		"is not a position":   {"checkpoint", "soon"},
		"no schema version 9": {"schema", "--from", "99"},
	} {
		pgtest.Equal(t, backfill(t, db.URL, args...).exits(2).logs(cause).stdout.String(), "")
		backfill(t, db.URL, append(args, "--json")...).exits(2).prints(`"error": "wrong usage`)
	}
	backfill(t, pgserver.With(db.URL, "dbname", "no_such_database"), "status").exits(1).
		logs("does not exist", "--database-url")

	backfill(t, db.URL, "plan", "--table", "loose").exits(3).prints(`stream "s", version 1, position 2`)
	pgtest.Equal(t, backfill(t, db.URL, "run", "--table", "loose", "--json").exits(3).report().Problems[0].Code,
		"duplicate_version")

	backfill(t, db.URL, "run", "--table", "ledger", "--map", "type=concat(event_type, ',', 'v1')").exits(0)
	db.Exec(`UPDATE ledger SET payload = '1' WHERE global_position = 3`)
	backfill(t, db.URL, "verify", "--table", "ledger").exits(3).prints("1 difference", "position 3: differs in data")

	backfill(t, db.URL, "run", "--table", "ledger").exits(0)
	db.Hold(`TABLE ledger`)
	backfill(t, db.URL, "cutover", "--table", "ledger", "--reject-legacy-writes", "--lock-attempts", "1").exits(1).
		prints("Write pause").logs("through a wait of 100ms")
}

func TestHelpVersionCompletionAndSchema(t *testing.T) {
	for _, command := range []string{
		"plan", "run", "verify", "cutover", "rollback", "tag", "read", "status", "checkpoint", "schema",
	} {
		backfill(t, "", command, "--help").exits(0).prints("Examples:\n  backfill " + command)
	}
	backfill(t, "", "--version").exits(0).prints("backfill version")
	backfill(t, "", "completion", "bash").exits(0).prints("complete -o")
	backfill(t, "", "__complete", "run", "--map", "").exits(0).prints("occurred_at=")

	db := pgtest.New(t)
	db.Exec(backfill(t, "", "schema", "--schema", "Billing").exits(0).stdout.String())
	logtest.Append(t, logtest.Open(t, db.Pool, dcb.WithSchema("Billing")), logtest.Events("E"))
}

func TestNoPasswordIsPrinted(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(1))
	const url = "postgres://u:hunter2@127.0.0.1:1/db"
	for _, c := range []struct {
		status int
		args   []string
	}{
		{1, []string{"status", "--database-url", url}},
		{1, []string{"status", "--database-url", "host=127.0.0.1 port=1 password='a hunter2'"}},
		{2, []string{"status", "--database-url", "postgres://u:hunter2@127.0.0.1:port/db"}},
		{2, []string{"status", "--database-url", "postgres://127.0.0.1:1/hunter2@127.0.0.1:1/db"}},
		{2, []string{"status", "--database-url", "host=127.0.0.1 password='hunter2"}},
		{2, []string{"status", url}},
		{2, []string{"status", "password=hunter2"}},
		{2, []string{"plan", "--table", url}},
		{0, []string{"plan", "--table", "ledger", "--database-url", pgserver.With(db.URL, "sslpassword", "hunter2")}},
	} {
		for _, format := range []string{"--json=false", "--json"} {
			p := backfill(t, db.URL, append(c.args, format)...).exits(c.status)
			if out := p.stdout.String() + p.stderr.String(); strings.Contains(out, "hunter2") {
				t.Errorf("%v printed the password:\n%s", c.args, out)
			}
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Loose(`(1, E'\x1b[2J\u009b\u202e', 0, NULL, '1')`) +
		"ALTER TABLE loose ADD \"\x1b[31m\nNext: rm\" int")
	for _, format := range []string{"--json=false", "--json"} {
		p := backfill(t, db.URL, "plan", "--table", "loose", format).exits(3).prints(`[2J\u009b\u202e`, `[31m\nNext`)
		pgtest.Equal(t, strings.ContainsAny(p.stdout.String()+p.stderr.String(), "\x1b\u009b\u202e"), false)
	}
}

func TestSameCommandResumesAfterASignal(t *testing.T) {
	db, _ := logtest.New(t)
	db.Exec(fixture.Ledger(3000))
	args := []string{"run", "--table", "ledger", "--cutover", "--batch-size", "100"}
	for _, c := range []struct {
		signal         os.Signal
		status         int
		obstacle, done string
	}{{syscall.SIGINT, 1, "1000", "900"}, {syscall.SIGKILL, -1, "2000", "1900"}} {
		// An uncommitted tag at a coming position stops the copy in the middle of a batch.
		obstacle := db.Hold(`INSERT INTO dcb.tags (position, tag, type)
			SELECT global_position, 'stream:' || stream_id, '' FROM ledger WHERE global_position = ` + c.obstacle)
		p := backfill(t, db.URL, args...)
		db.AwaitBlocked()
		pgtest.Must(t, p.Process.Signal(c.signal))
		p.exits(c.status)
		db.AwaitGone("backfill")
		pgtest.Must(t, obstacle.Rollback(t.Context()))
		backfill(t, db.URL, "status").exits(0).prints(c.done + " of 3000 rows")
	}
	backfill(t, db.URL, args...).exits(0).logs("copying: 1900 of 3000").prints("3000 rows, no differences")
}

func TestFlagsAreForTheTableBeforeThem(t *testing.T) {
	db := pgtest.New(t)
	for _, table := range []string{"orders", "payments"} {
		db.Exec(`CREATE TABLE ` + table + ` (id serial PRIMARY KEY, stream_id text, version int, event_type text,
			data jsonb, UNIQUE (stream_id, version));
			INSERT INTO ` + table + ` VALUES (DEFAULT, '7', 1, 'Old', '{}'), (DEFAULT, 'test', 1, 'Old', '{}')`)
	}
	const flags = `--where version>0 --table orders --prefix Order --where stream_id='7' --table payments`
	plan := backfill(t, db.URL, strings.Fields("plan --bridge --json "+flags)...).exits(0).report()
	pgtest.Equal(t, plan.Members[1].Mapping.Where, "version>0")
	pgtest.Contains(t, plan.Next, "run --where 'version>0' --table orders --prefix Order --where ")
	backfill(t, db.URL, strings.Fields("run --bridge "+flags)...).exits(0).
		prints("public.orders, public.payments", "Order-, before each stream id", "Copied        3 rows")
	backfill(t, db.URL, "read").exits(0).prints("Order-7", "payments-7", "payments-test")
	backfill(t, db.URL, "checkpoint", "--table", "payments", "2").exits(0).prints("3\n")
	backfill(t, db.URL, "run", "--prefix", "Order", "--table", "orders").exits(2).logs("after the --table")
	backfill(t, db.URL, "rollback", "--table", "orders", "--table", "payments").exits(0).prints("rolled back")
}
