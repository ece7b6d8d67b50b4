//go:build system

package integration_test

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// switches takes a client through a cutover, a rollback and a second cutover.
var switches = [][]string{{"run", "--cutover"}, {"rollback"}, {"cutover"}}

const clientEvents = `SELECT count(*) FROM ledger WHERE event_type = 'Client'`

func awaitClient(t *testing.T, db *pgtest.DB) {
	t.Helper()
	before := db.Int(clientEvents)
	pgtest.Await(t, "the client to write", func() bool { return db.Int(clientEvents) > before })
}

func number(t *testing.T, text, pattern string) int64 {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("%q is missing from:\n%s", pattern, text)
	}
	n, err := strconv.ParseInt(match[1], 10, 64)
	pgtest.Must(t, err)
	return n
}

// java starts a program whose first argument is the database's JDBC URL.
func java(t *testing.T, db *pgtest.DB, program string, args ...string) *process {
	t.Helper()
	c := db.Pool.Config().ConnConfig
	driver := cmp.Or(os.Getenv("TEST_JDBC_DRIVER"), "/usr/share/java/postgresql.jar")
	address := fmt.Sprintf("jdbc:postgresql://%s:%d/%s?user=%s&password=%s", c.Host, c.Port, c.Database,
		url.QueryEscape(c.User), url.QueryEscape(c.Password))
	return start(t, "", nil, "java", append([]string{"-cp", driver, program, address}, args...)...)
}

func TestPgbenchKnowsNothingOfTheMigration(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(1000))
	pgtest.Must(t, install())
	var processed int64
	for _, args := range switches {
		// pgbench exits with status 2 if any statement fails.
		client := start(t, "", nil, "pgbench", "--no-vacuum", "--protocol=prepared", "--client=4", "--rate=200",
			"--transactions=120",
			"--file=testdata/append.pgbench", db.URL)
		awaitClient(t, db)
		onLedger(t, db, args...).exits(0)
		processed += number(t, client.exits(0).prints("failed transactions: 0 ").stdout.String(),
			`actually processed: (\d+)`)
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events WHERE type = 'Client'`), 2*processed)
}

func TestJDBCKnowsNothingOfTheMigration(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(1000) + `CREATE TABLE stop ()`)
	client := java(t, db, "testdata/BatchWriter.java")
	for _, args := range switches {
		awaitClient(t, db)
		onLedger(t, db, args...).exits(0)
	}
	awaitClient(t, db)
	db.Exec(`INSERT INTO stop DEFAULT VALUES`)
	out := client.exits(0).prints("conflict 23505 ledger_stream_version").stdout.String()
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events WHERE type = 'Client'`), number(t, out, `rows (\d+)`))
	pgtest.Equal(t, db.Int(`SELECT sum(position)::bigint FROM dcb.events WHERE type = 'Client'`),
		number(t, out, `sum of keys (\d+)`))
}
