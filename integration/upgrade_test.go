//go:build system

package integration_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

const installedVersion = `SELECT max(version_id) FROM dcb.tributary_version`

func upgradeByScript(ctx context.Context, pool *pgxpool.Pool, _ ...migrations.Option) error {
	var installed int64
	if err := pool.QueryRow(ctx, installedVersion).Scan(&installed); err != nil {
		return err
	}
	script, err := migrations.SQL(installed)
	if err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, script)
		return err
	})
}

func TestFaultUpgradeUnderTheLastReleasesLoad(t *testing.T) {
	for name, c := range map[string]struct {
		upgrade                func(context.Context, *pgxpool.Pool, ...migrations.Option) error
		noExecute, bySuperuser bool
	}{
		"Up":                                {upgrade: migrations.Up},
		"script":                            {upgrade: upgradeByScript},
		"Up without EXECUTE for PUBLIC":     {upgrade: migrations.Up, noExecute: true},
		"script without EXECUTE for PUBLIC": {upgrade: upgradeByScript, noExecute: true},
		"Up by another role than the owner": {upgrade: migrations.Up, noExecute: true, bySuperuser: true},
	} {
		t.Run(name, func(t *testing.T) {
			d := deployLastRelease(t, c.noExecute)
			d.service.progresses()
			d.consumes("release")

			upgrader := d.owner
			if c.bySuperuser {
				upgrader = d.db.Pool
			}
			pgtest.Must(t, c.upgrade(t.Context(), upgrader))
			pgtest.Equal(t, d.db.Int(installedVersion), schema.Latest)
			d.service.progresses()
			d.consumes("release")

			// Today's code is rolled out with the same role, and nobody has granted it more.
			log := logtest.Open(t, d.app)
			s := newStorm(t, log)
			s.progress()
			// Long enough to send every store to its second way of waiting.
			d.db.Exec(`DO $$ BEGIN LOCK TABLE dcb.gate IN EXCLUSIVE MODE; PERFORM pg_sleep(0.15); END $$`)
			d.passTheConsumerAround(log)
			d.service.progresses()
			d.audit(s, log)
		})
	}
}

// deployment is a table that the last release has cut over, and that release's service at work on it.
type deployment struct {
	t          *testing.T
	db         *pgtest.DB
	owner, app *pgxpool.Pool
	service    *service
	history    []attempt
}

func deployLastRelease(t *testing.T, noExecute bool) *deployment {
	t.Helper()
	old, db := lastRelease(t), pgtest.New(t)
	owner, ownerPool := db.NewRole()
	app, appPool := db.NewRole()
	legacy, legacyPool := db.NewRole()
	names := strings.NewReplacer(":owner", owner, ":app", app, ":legacy", legacy,
		":db", db.Pool.Config().ConnConfig.Database)
	// Positions must be consecutive and events known by id, for the storm's audit.
	db.Exec(fixture.Ledger(40) + names.Replace(`
		ALTER TABLE ledger ADD event_id uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(), OWNER TO :owner;
		SELECT setval('ledger_global_position_seq', max(global_position)) FROM ledger;
		GRANT CREATE ON DATABASE :db TO :owner;
		GRANT CREATE ON SCHEMA public TO :owner;
		GRANT SELECT, INSERT ON ledger TO :legacy;
		GRANT USAGE ON ledger_global_position_seq TO :legacy;
		CREATE TABLE outbox (position bigint);
		CREATE TABLE model (turn bigint GENERATED ALWAYS AS IDENTITY, position bigint, handler text);
		GRANT INSERT ON outbox, model TO :app`))
	if noExecute {
		db.Exec(`ALTER DEFAULT PRIVILEGES FOR ROLE CURRENT_USER, ` + owner + ` REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`)
	}
	rows, _ := db.Pool.Query(t.Context(), `SELECT event_id, global_position FROM ledger`)
	history, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (attempt, error) {
		a := attempt{ids: make([]uuid.UUID, 1)}
		err := row.Scan(&a.ids[0], &a.position)
		return a, err
	})
	pgtest.Must(t, err)

	old.onLedger(t, ownerPool.Config().ConnString(), "run", "--cutover", "--tag", ownerRule).exits(0)
	db.Exec(old.grants(t, app))
	if noExecute {
		db.Exec(`GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA dcb TO ` + app)
	}
	service := old.startService(t, appPool.Config().ConnString(), legacyPool.Config().ConnString())
	return &deployment{t: t, db: db, owner: ownerPool, app: appPool, service: service, history: history}
}

func (d *deployment) await(what, condition string) {
	d.t.Helper()
	pgtest.Await(d.t, what, func() bool {
		d.service.mustBeWell()
		return d.db.Text(`SELECT (`+condition+`)::text`) == "true"
	})
}

// consumes waits until a handler has committed an event that is yet to be appended.
func (d *deployment) consumes(handler string) {
	d.t.Helper()
	d.await("the consumer of "+handler, fmt.Sprintf(
		`EXISTS (SELECT FROM model WHERE handler = '%s' AND position > %d)`, handler, d.db.Int(`SELECT dcb.head()`)))
}

// passTheConsumerAround ends with today's code, which then finds a checkpoint that the release has moved since its own.
func (d *deployment) passTheConsumerAround(log *dcb.Store) {
	d.t.Helper()
	resign := d.consumeWithTodaysCode(log)
	d.service.order("resign")
	d.consumes("today")

	d.service.order("consume")
	resign()
	d.consumes("release")

	d.consumeWithTodaysCode(log)
	d.service.order("resign")
	d.consumes("today")
}

func (d *deployment) consumeWithTodaysCode(log *dcb.Store) (resign func()) {
	handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		_, err := tx.Exec(ctx, `INSERT INTO model (position, handler) VALUES ($1, 'today')`, int64(e.Position))
		return err
	}
	ctx, cancel := context.WithCancel(d.t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		err := consumer.Run(ctx, d.app, log, "model", dcb.All(), handle, consumer.WithAttempts(1))
		if !errors.Is(err, context.Canceled) {
			d.t.Errorf("today's consumer ended: %v", err)
		}
	})
	d.t.Cleanup(wg.Wait)
	return func() {
		cancel()
		wg.Wait()
	}
}

// audit has the storm account for the release's writes too, and then checks what the release's readers got.
func (d *deployment) audit(s *storm, log *dcb.Store) {
	t := d.t
	t.Helper()
	d.service.order("calm")
	s.calm()
	for _, a := range s.attempts {
		if !errors.Is(a.err, dcb.ErrConflict) {
			pgtest.Must(t, a.err)
		}
	}
	s.attempts = append(s.attempts, d.history...)
	for _, kind := range serviceWriters {
		for _, n := range d.service.noted(kind) {
			s.attempts = append(s.attempts, attempt{ids: n.IDs, position: n.Position})
		}
		t.Logf("the release's %s: %d of %d accepted", kind, d.service.accepted(kind), len(d.service.noted(kind)))
	}
	s.audit(log)

	var deliveries []note
	for _, e := range logtest.All(t, log) {
		deliveries = append(deliveries, note{"delivery", []uuid.UUID{e.ID}, e.Position})
		byService := strings.Contains(string(e.Data), `"service"`)
		pgtest.Equal(t, slices.Contains(e.Tags, "owner:service"), byService)
	}
	pgtest.Await(t, "the release's subscriber", func() bool {
		return d.service.accepted("delivery") >= len(deliveries)
	})
	pgtest.Equal(t, d.service.noted("delivery"), deliveries)

	d.await("the consumer", `SELECT position = dcb.head() FROM dcb.consumers`)
	pgtest.Equal(t, d.db.Text(`SELECT ARRAY(SELECT position FROM model ORDER BY turn)::text`),
		d.db.Text(`SELECT ARRAY(SELECT position FROM dcb.log ORDER BY position)::text`))
	pgtest.Equal(t, d.db.Int(`SELECT count(*) FROM outbox`), int64(d.service.accepted("transaction")))
}
