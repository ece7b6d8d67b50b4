package migrate_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

type fields = map[migrate.Field]string

func load(t *testing.T, sql string) *pgtest.DB {
	t.Helper()
	db := pgtest.New(t)
	db.Exec(sql)
	return db
}

func run(t *testing.T, db *pgtest.DB, config migrate.Config) migrate.Report {
	t.Helper()
	report, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	return report
}

// migrated runs the one-shot migration, and opens the log.
func migrated(t *testing.T, db *pgtest.DB, config migrate.Config) (*dcb.Store, *streams.Store) {
	t.Helper()
	config.Cutover = true
	report := run(t, db, config)
	pgtest.Equal(t, report.Phase, migrate.PhaseCutOver)
	log := logtest.Open(t, db.Pool, dcb.WithSchema(report.Schema))
	return log, streams.New(log)
}

// refused expects a run to be refused before it writes anything.
func refused(t *testing.T, db *pgtest.DB, config migrate.Config, phrases ...string) migrate.Report {
	t.Helper()
	report, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, phrases...)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_namespace WHERE nspname = 'dcb'`), 0)
	return report
}

func codes(findings []migrate.Finding) (all []string) {
	for _, f := range findings {
		all = append(all, f.Code)
	}
	return all
}

// layout lists the log as "position:stream@version".
func layout(t *testing.T, store *streams.Store) (all []string) {
	t.Helper()
	events, err := store.ReadAll(t.Context(), 0, 1000)
	pgtest.Must(t, err)
	for _, e := range events {
		all = append(all, fmt.Sprintf("%d:%s@%d", e.Position, e.StreamID, e.Version))
	}
	return all
}

func appendTo(t *testing.T, store *streams.Store, id string, expected int64) streams.Result {
	t.Helper()
	result, err := store.AppendToStream(t.Context(), id, expected, dcb.Event{Type: "New", Data: []byte(`{}`)})
	pgtest.Must(t, err)
	return result
}
