package integration_test

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func TestFaultBackendsTerminated(t *testing.T) {
	db, log := logtest.New(t)
	victim := func() *dcb.Store { return logtest.Open(t, db.NewPool("application_name", "victim")) }
	newStorm(t, victim(), victim()).suffer(15, func() {
		db.Exec(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE datname = current_database() AND application_name = 'victim'`)
	}).audit(log)
}

func TestFaultRepliesToCommitDropped(t *testing.T) {
	db, log := logtest.New(t)
	pool, link := db.NewFaultyPool()
	newStorm(t, logtest.Open(t, pool), log).suffer(10, func() {
		link.DropCommits.Store(2)
		pgtest.Await(t, "the replies to be dropped", func() bool { return link.DropCommits.Load() < 0 })
	}).audit(log)
}

func TestFaultContextsCancelledWithinGroups(t *testing.T) {
	db, log := logtest.New(t)
	s := newStorm(t, logtest.Open(t, db.NewPool()))
	s.suffer(4, func() {
		// A held gate makes appends gather, and time out both in the queue and on their way.
		s.impatient.Store(true)
		holder := db.Hold(`LOCK TABLE dcb.gate IN EXCLUSIVE MODE`)
		time.Sleep(time.Duration(s.rand.IntN(150)) * time.Millisecond)
		pgtest.Must(t, holder.Rollback(t.Context()))
		time.Sleep(100 * time.Millisecond)
		s.impatient.Store(false)
	}).audit(log)
}

func TestFaultClientKilledOrFrozenWithTheGate(t *testing.T) {
	db, log := logtest.New(t)
	impatient := logtest.Open(t, db.Pool, dcb.WithGateTimeout(200*time.Millisecond))
	s := newStorm(t, logtest.Open(t, db.NewPool()))
	holdsGate := func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND query = 'SELECT ''holding'''`) == 1
	}
	s.suffer(1, func() {
		killed := startChild(t, db, "hold")
		pgtest.Await(t, "the child to hold the gate", holdsGate)
		_, err := impatient.Append(t.Context(), logtest.Events("Blocked"))
		pgtest.Fails(t, err, dcb.ErrGateTimeout)
		pgtest.Must(t, killed.Process.Kill())
		killed.exits(-1)
		s.progress()

		// The child's connection has the idle timeout that the docs advise.
		frozen := startChild(t, db, "hold")
		pgtest.Await(t, "the child to hold the gate", holdsGate)
		pgtest.Must(t, frozen.Process.Signal(syscall.SIGSTOP))
		s.progress()
		pgtest.Await(t, "the server to end the child's transaction", func() bool { return !holdsGate() })
		pgtest.Must(t, frozen.Process.Kill())
		frozen.exits(-1)
	}).audit(log)
}

func TestFaultEveryQueryMode(t *testing.T) {
	db, log := logtest.New(t)
	var logs []*dcb.Store
	for _, mode := range pgtest.QueryModes {
		logs = append(logs, logtest.Open(t, db.NewPool("default_query_exec_mode", mode)))
	}
	newStorm(t, logs...).suffer(3, func() {
		// Long enough to send every store to its second way of waiting.
		db.Exec(`DO $$ BEGIN LOCK TABLE dcb.gate IN EXCLUSIVE MODE; PERFORM pg_sleep(0.15); END $$`)
	}).audit(log)
}

func TestFaultHostileSurroundings(t *testing.T) {
	db := pgtest.New(t)
	role, _ := db.NewRole()
	// Each of these would be chosen over the real thing, by code that trusted the search_path.
	db.Exec(strings.ReplaceAll(`
		CREATE SCHEMA trap; GRANT USAGE ON SCHEMA trap TO PUBLIC;
		CREATE TABLE trap.events (); CREATE TABLE trap.tags (); CREATE TABLE trap.gate (); CREATE TABLE trap.store ();
		CREATE FUNCTION trap.sprung(bigint, bigint) RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN RAISE 'sprung'; END $$;
		CREATE OPERATOR trap.> (leftarg = bigint, rightarg = bigint, function = trap.sprung);
		CREATE OPERATOR trap.= (leftarg = bigint, rightarg = bigint, function = trap.sprung);
		CREATE FUNCTION trap.cardinality(text[]) RETURNS int LANGUAGE sql AS 'SELECT 1 / 0';
		CREATE FUNCTION trap.set_config(text, text, boolean) RETURNS text LANGUAGE sql AS 'SELECT (1 / 0)::text';
		CREATE FUNCTION trap.clock_timestamp() RETURNS timestamptz LANGUAGE sql AS 'SELECT to_timestamp(1 / 0)';
		ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
		ALTER DATABASE :db SET search_path = trap, pg_catalog;
		ALTER DATABASE :db SET default_transaction_isolation = 'serializable';
		ALTER DATABASE :db SET timezone = 'Pacific/Chatham';
		ALTER DATABASE :db SET synchronous_commit = off`, ":db", db.Pool.Config().ConnConfig.Database))
	pgtest.Must(t, migrations.Up(t.Context(), db.NewPool()))
	// The installer has made up for the default privileges.
	db.Exec(documentedGrants(t, role) + `REVOKE EXECUTE ON ALL ROUTINES IN SCHEMA dcb FROM ` + role)

	asApp := func() *dcb.Store { return logtest.Open(t, db.NewPool("options", "-crole="+role)) }
	newStorm(t, asApp(), asApp()).suffer(5, func() {}).audit(asApp())
}

func TestRightsRevokedLaterAreExplainedAndGranted(t *testing.T) {
	db, _ := logtest.New(t)
	role, pool := db.NewRole()
	db.Exec(documentedGrants(t, role) + `REVOKE EXECUTE ON ALL ROUTINES IN SCHEMA dcb FROM PUBLIC, ` + role)
	log := logtest.Open(t, pool)
	_, err := log.Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, nil, "42501", "EXECUTE ON ALL ROUTINES")
	_, err = log.Head(t.Context())
	pgtest.Fails(t, err, nil, "42501", "EXECUTE ON ALL ROUTINES")

	db.Exec(documentedGrants(t, role) + `REVOKE UPDATE ON dcb.gate FROM ` + role)
	_, err = log.Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, nil, "table gate", "docs/dcb.md")

	db.Exec(documentedGrants(t, role))
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), 1)
	pgtest.Equal(t, len(logtest.All(t, log)), 1)
}

// documentedGrants takes the statements from the docs, so that the two cannot part.
func documentedGrants(t *testing.T, role string) string {
	t.Helper()
	page, err := os.ReadFile("../docs/dcb.md")
	pgtest.Must(t, err)
	grants := strings.Join(regexp.MustCompile(`(?m)^GRANT .* TO app;`).FindAllString(string(page), -1), "")
	pgtest.Contains(t, grants, "GRANT USAGE")
	return strings.ReplaceAll(grants, "TO app;", "TO "+role+";")
}
