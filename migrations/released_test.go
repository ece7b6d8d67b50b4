package migrations_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
	"github.com/tributary/tributary/streams"
)

func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	sums, err := os.ReadFile("testdata/released.sha256")
	pgtest.Must(t, err)
	pgtest.Contains(t, string(sums), "00001_log.sql")
	// Functions may change, but reach an installed log only with a new migration.
	nothingNew := strings.Contains(string(sums), fmt.Sprintf("  %05d_", schema.Latest))
	if nothingNew {
		functions, err := filepath.Glob("functions/*.sql")
		pgtest.Must(t, err)
		pgtest.Contains(t, string(sums), functions...)
	}
	for line := range strings.Lines(string(sums)) {
		want, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		if strings.HasPrefix(name, "functions/") && !nothingNew {
			continue
		}
		body, err := os.ReadFile(name)
		pgtest.Must(t, err)
		if fmt.Sprintf("%x", sha256.Sum256(body)) != want {
			t.Errorf("%s has been released, and must not change; add a migration instead", name)
		}
	}
}

// Each dump holds the story that testdata/store-log tells.
func TestStoredLogsOpenWhole(t *testing.T) {
	dumps, err := filepath.Glob("testdata/log-*.sql")
	pgtest.Must(t, err)
	pgtest.Contains(t, fmt.Sprint(dumps), "log-7.sql")
	for _, path := range dumps {
		t.Run(path, func(t *testing.T) {
			dump, err := os.ReadFile(path)
			pgtest.Must(t, err)
			db := pgtest.New(t)
			db.Exec(string(dump))
			db.Pool.Reset()
			pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
			fresh, _ := logtest.New(t)
			pgtest.Equal(t, describe(db), describe(fresh))
			checkStoredLog(t, db)
		})
	}
}

func checkStoredLog(t *testing.T, db *pgtest.DB) {
	t.Helper()
	log := logtest.Open(t, db.Pool)
	all := logtest.All(t, log)
	var got []string
	for _, e := range all {
		got = append(got, fmt.Sprintf("%d %s %v %v %q %q %s",
			e.Position, e.Type, e.Tags, e.Versions, e.Data, e.Metadata, e.Extra))
	}
	pgtest.Equal(t, got, []string{
		`1 Placed [customer:c1 kind:order stream:order-1] [{stream:order-1 1}] ` +
			`"{\"customer\":  \"c1\"}" "" {"region":"eu"}`,
		`4 Paid [kind:order stream:order-1] [{stream:order-1 2}] "" "{}" {"region":"us"}`,
		`10 Shipped [customer:c2 kind:order stream:order-1] [{stream:order-1 3}] ` +
			`"{\"customer\": \"c2\"}" "" {"region":"eu"}`,
		`11 Merged [by-hand kind:order stream:order-1 stream:order-2] ` +
			`[{stream:order-2 1} {stream:order-1 4}] "\x00\xff" "m" `,
		`12 Noted [] [] "" "" `,
	})
	pgtest.Equal(t, all[0].OccurredAt, time.Date(2020, 2, 29, 1, 2, 3, 456789000, time.UTC))
	pgtest.Equal(t, all[3].ID.String(), "00000000-0000-4000-8000-000000000001")
	consumers, err := consumer.List(t.Context(), db.Pool, log)
	pgtest.Must(t, err)
	pgtest.Equal(t, consumers, []consumer.Status{{Name: "mail", Position: 4, Lag: 8}})

	pgtest.Equal(t, logtest.Append(t, log, []dcb.Event{all[3].Event, all[4].Event}), 12)
	result, err := streams.New(log).AppendToStream(t.Context(), "order-3", 0,
		dcb.Event{Type: "Placed", Data: []byte(`{"customer": "c1"}`)})
	pgtest.Must(t, err)
	pgtest.Equal(t, result, streams.Result{Version: 1, Position: 13})
	orders := dcb.Query{{Tags: []string{"customer:c1", "kind:order"}}}
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), orders))), 2)
	pgtest.Equal(t, db.Int(`INSERT INTO events (stream_id, version, type)
		VALUES ('order-1', 5, 'Closed') RETURNING id`), 14)

	config := migrate.Config{Table: "events", LeaveInLog: true}
	_, err = migrate.Verify(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	report, err := migrate.Rollback(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Returned, 3)
}
