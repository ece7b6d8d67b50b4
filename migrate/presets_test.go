package migrate_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestPresets(t *testing.T) {
	t.Parallel()
	var covered []string
	for _, c := range systems {
		preset, _, _ := strings.Cut(c.file, ".")
		covered = append(covered, preset)
		t.Run(c.file, func(t *testing.T) {
			sql, err := os.ReadFile("testdata/systems/" + c.file + ".sql")
			pgtest.Must(t, err)
			c.test(t, load(t, string(sql)), preset)
		})
	}
	pgtest.Equal(t, slices.Compact(covered), migrate.Presets())
}

func (c system) test(t *testing.T, db *pgtest.DB, preset string) {
	t.Helper()
	config := during(db, c.table, "locking", c.write)
	if c.renumber {
		refused(t, db, migrate.Config{Table: c.table}, "--renumber")
		config.Renumber = true
	}
	if c.oldSQL == "" {
		refused(t, db, config, "--reject-legacy-writes")
		config.RejectLegacyWrites = true
	}
	report := run(t, db, config)
	pgtest.Equal(t, report.Mapping.Preset, preset)
	log := logtest.Open(t, db.Pool)
	store, first := streams.New(log), logtest.All(t, log)[0]
	pgtest.Equal(t, strings.NewReplacer(uuidA, "A", uuidB, "B").Replace(strings.Join(layout(t, store), " ")), c.layout)
	pgtest.Equal(t,
		fmt.Sprintf("%s %.12q %s", first.Type, first.Data, first.OccurredAt.Format(time.RFC3339Nano)), c.first)
	pgtest.Equal(t, int64(appendTo(t, store, strings.TrimPrefix(first.Versions[0].Tag, "stream:"),
		streams.StreamExists).Position), c.next)

	stored := migrate.Config{Table: c.table}
	_, err := migrate.Verify(t.Context(), db.Pool, stored)
	pgtest.Must(t, err)
	if c.oldSQL == "" {
		_, err = db.Pool.Exec(t.Context(), c.write)
		pgtest.Fails(t, err, nil, "takes no writes")
		_, err = migrate.Rollback(t.Context(), db.Pool, stored)
		pgtest.Fails(t, err, migrate.ErrRefused, "cannot be reversed")
		return
	}
	db.Exec(c.oldSQL)
	before := layout(t, store)
	pgtest.Equal(t, rollBack(t, db, stored).Returned, 2)
	migrated(t, db, stored)
	pgtest.Equal(t, layout(t, store), before)
}

func TestPresetByName(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(1)+fixture.Messages)
	for preset, cause := range map[string]string{
		"marten": "lacks a column like seqid", "kafka": "give one of message-db, marten",
	} {
		_, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: "ledger", Preset: preset})
		pgtest.Fails(t, err, migrate.ErrUsage, cause)
	}
	pgtest.Equal(t, run(t, db, migrate.Config{Table: "store.messages", Preset: "none"}).Mapping.Preset, "")
}
