//go:build system

package integration_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

// publisher is a server that publishes all the tables of its database "postgres".
type publisher struct {
	*pgtest.DB
	server cluster
}

func newPublisher(t *testing.T) publisher {
	t.Helper()
	server := newCluster(t)
	server.tool("psql", "--dbname="+server.url(), "--command=ALTER SYSTEM SET wal_level = logical",
		"--command=ALTER SYSTEM SET wal_retrieve_retry_interval = '100ms'")
	server.kill()
	server.start()
	db := pgtest.At(t, server.url())
	db.Exec(fixture.Ledger(20) + `CREATE PUBLICATION everything FOR ALL TABLES`)
	return publisher{db, server}
}

// subscribe copies the database into another, and waits for the initial sync.
func (p publisher) subscribe(t *testing.T, name string) *pgtest.DB {
	t.Helper()
	p.Exec(`CREATE DATABASE ` + name)
	dump, err := exec.CommandContext(t.Context(), p.server.binary("pg_dump"),
		"--schema-only", "--no-publications", p.URL).Output()
	pgtest.Must(t, err)
	url := strings.Replace(p.URL, "/postgres?", "/"+name+"?", 1)
	restore := exec.CommandContext(t.Context(), p.server.binary("psql"), "--set=ON_ERROR_STOP=1", url)
	restore.Stdin = strings.NewReader(string(dump))
	pgtest.Must(t, restore.Run())

	// Within one server, a subscription cannot create its own slot.
	p.Exec(fmt.Sprintf(`SELECT pg_create_logical_replication_slot('%s', 'pgoutput')`, name))
	db := pgtest.At(t, url)
	db.Exec(fmt.Sprintf(`CREATE SUBSCRIPTION %s CONNECTION '%s' PUBLICATION everything WITH (create_slot = false)`,
		name, p.URL))
	pgtest.Await(t, "the initial sync", func() bool {
		return db.Int(`SELECT count(*) FROM pg_subscription_rel WHERE srsubstate NOT IN ('r', 's')`) == 0
	})
	return db
}

func TestLogicalReplicationGoesOn(t *testing.T) {
	const insert = `INSERT INTO ledger (stream_id, sequence_number, event_type, payload) VALUES ('s', %d, 'E', '{}')`
	p, config := newPublisher(t), migrate.Config{Table: "ledger"}
	arrives := func(db *pgtest.DB, rows int64) {
		t.Helper()
		pgtest.Await(t, "the row", func() bool { return db.Int(`SELECT count(*) FROM ledger`) == rows })
	}
	before := p.subscribe(t, "before")
	_, err := migrate.Run(t.Context(), p.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, "publication everything", "are before", "--allow-publication")
	pgtest.Equal(t, p.Int(`SELECT count(*) FROM pg_namespace WHERE nspname = 'dcb'`), 0)

	// The remedy works.
	script, err := migrations.SQL(0)
	pgtest.Must(t, err)
	before.Exec(script)
	config.AllowPublication = true
	_, err = migrate.Run(t.Context(), p.Pool, config)
	pgtest.Must(t, err)
	p.Exec(fmt.Sprintf(insert, 0))
	arrives(before, 21)

	// An upgrade would halt it too.
	p.Exec(`CREATE TABLE saved AS SELECT * FROM dcb.tributary_version WHERE version_id > 7;
		DELETE FROM dcb.tributary_version WHERE version_id > 7`)
	_, err = migrate.AddRules(t.Context(), p.Pool, migrate.Config{Tags: []string{"owner=$.owner"}})
	pgtest.Fails(t, err, migrate.ErrRefused, "an upgrade", "--from 7")
	p.Exec(`INSERT INTO dcb.tributary_version TABLE saved; DROP TABLE saved`)

	// A migrated database can be copied, and the copy's fence still stops all else.
	before.Exec(`DROP SUBSCRIPTION before`)
	p.Exec(`DROP PUBLICATION everything`)
	_, err = migrate.Cutover(t.Context(), p.Pool, config)
	pgtest.Must(t, err)
	p.Exec(`CREATE PUBLICATION everything FOR ALL TABLES`)
	after := p.subscribe(t, "after")
	pgtest.Equal(t, after.Int(`SELECT count(*) FROM ledger_legacy`), 21)
	p.Exec(fmt.Sprintf(insert, 1))
	arrives(after, 22)
	_, err = after.Pool.Exec(t.Context(), `DELETE FROM ledger_legacy`)
	pgtest.Fails(t, err, nil, "takes no writes")
}
