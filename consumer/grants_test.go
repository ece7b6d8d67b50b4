package consumer_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// firstGrants are those that were documented for schema 7.
const firstGrants = `
	GRANT USAGE ON SCHEMA dcb TO %[1]s;
	GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO %[1]s;
	GRANT INSERT ON dcb.events, dcb.tags TO %[1]s;
	GRANT UPDATE ON dcb.gate TO %[1]s;
	GRANT INSERT, UPDATE ON dcb.consumers TO %[1]s;
	GRANT ALL ON public.model, public.model_n_seq TO %[1]s;`

func TestGrantsFromBeforeTheUpgradeAreEnough(t *testing.T) {
	db := pgtest.New(t)
	dump, err := os.ReadFile("../migrations/testdata/log-7.sql")
	pgtest.Must(t, err)
	_, err = db.NewPool().Exec(t.Context(), string(dump))
	pgtest.Must(t, err)
	role, pool := db.NewRole()
	db.Exec(`CREATE TABLE model (n serial, position bigint, worker text); DELETE FROM dcb.consumers;` +
		fmt.Sprintf(firstGrants, role))
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))

	log := logtest.Open(t, pool)
	head := logtest.Append(t, log, logtest.Numbered(2))
	start(t, pool, failAt(errParked, head))
	reaches(t, db, head)
	pgtest.Must(t, consumer.WaitFor(t.Context(), pool, log, "model", numbered, head))
	all, err := consumer.List(t.Context(), pool, log)
	pgtest.Must(t, err)
	pgtest.Equal(t, all, []consumer.Status{{Name: "model", Position: head, Active: true, Parked: 1}})
}

func TestDocumentedGrants(t *testing.T) {
	db, log := setUp(t)
	role, pool := db.NewRole()
	db.Exec(fmt.Sprintf(firstGrants, role))
	logtest.Append(t, log, logtest.Numbered(3))
	pgtest.Fails(t, run(t, pool, log, failAt(errParked, 2)), nil, "position 2", `INSERT on "dcb".parked`)
	pgtest.Fails(t, consumer.Delete(t.Context(), pool, log, "model"), nil, "permission denied", "docs/consumers.md")

	db.Exec(`GRANT INSERT ON dcb.parked TO ` + role)
	pgtest.Fails(t, run(t, pool, log, failAt(errPoison, 2), consumer.WithAttempts(1)), errPoison)
	db.Exec(fmt.Sprintf(`GRANT DELETE ON dcb.consumers, dcb.parked TO %[1]s;
		GRANT INSERT, UPDATE ON dcb.deleted_consumers TO %[1]s`, role))
	skipped, err := consumer.Skip(t.Context(), pool, log, "model", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, skipped.SkippedBy, role)
	pgtest.Must(t, consumer.Reset(t.Context(), pool, log, "model", 0, nil))
	pgtest.Must(t, consumer.Delete(t.Context(), pool, log, "model"))
}
