package migrate_test

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const ourTriggers = `SELECT count(*) FROM pg_trigger WHERE tgname LIKE 'tributary_bridge%'`

func TestBridgeRollsBackAndResumes(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	logtest.Append(t, s.log, logtest.Events("Alone"))
	logtest.Append(t, s.log, logtest.Events("New", "stream:a", "own:tag"))
	s.Exec(row("b", 2) + `ALTER TABLE ev RENAME data TO broken`)
	report, err := migrate.Rollback(t.Context(), s.Pool, s.config)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Phase, migrate.PhaseRolledBack)
	pgtest.Equal(t, s.Int(ourTriggers), 0)
	_, err = s.log.Append(t.Context(), logtest.Events("Alone"))
	pgtest.Fails(t, err, dcb.ErrNotCutOver)

	s.Exec(`ALTER TABLE ev RENAME broken TO data; UPDATE ev SET published = true;` + row("b", 3))
	pgtest.Equal(t, s.again(migrate.Config{}).Copy.Copied, 5)
	s.has("1:a@1", "2:b@1", "4:a@2", "5:b@2", "6:b@3")
	pgtest.Equal(t, logtest.All(t, s.log)[3].Tags, []string{"own:tag", "stream:a"})
	s.verifies()
}

func TestCutoverFromABridgeKeepsTheTablesIDs(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	logtest.Append(t, s.log, logtest.Events("Alone"))
	appendTo(t, s.store, "a", 1)
	s.Exec(`SELECT setval('ev_id_seq', 99);` + row("b", 2) + `UPDATE ev SET published = true`)
	const all = `SELECT string_agg(concat_ws(' ', id, stream_id, version, published), ', ' ORDER BY id) FROM ev`

	config := s.config
	config.Progress = func(p migrate.Progress) {
		if p.Step == "locking" && s.Int(`SELECT count(*) FROM ev WHERE stream_id = 'last'`) == 0 {
			s.Exec(row("last", 1))
		}
	}
	report, err := migrate.Cutover(t.Context(), s.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Phase, migrate.PhaseCutOver)
	pgtest.Equal(t, report.Verification.Rows, 5)
	pgtest.Equal(t, s.Int(ourTriggers), 0)
	s.Exec(row("b", 3))
	appendTo(t, s.store, "a", 2)
	const want = "1 a 1 t, 2 b 1 t, 3 a 2 t, 100 b 2 t, 101 last 1 f, 102 b 3 f, 103 a 3 f"
	pgtest.Equal(t, s.Text(all), want)
	s.verifies()
	_, err = migrate.Bridge(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrUsage, "backfill rollback")

	_, err = migrate.Rollback(t.Context(), s.Pool, s.config)
	pgtest.Must(t, err)
	pgtest.Equal(t, s.Text(all), want)
	s.again(migrate.Config{})
	s.Exec(`UPDATE ev SET published = true;` + row("b", 4))
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.has("1:a@1", "2:b@1", "4:a@2", "5:b@2", "6:last@1", "102:b@3", "103:a@3", "104:b@4")
	s.verifies()
}

func TestBridgeStoppedAtAnyStepCanBeRunAgain(t *testing.T) {
	t.Parallel()
	for _, step := range []string{"copying", "watching writes", "verifying", "recording positions"} {
		t.Run(step, func(t *testing.T) {
			t.Parallel()
			db := load(t, bridgeTable)
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			config := migrate.Config{Table: "ev", Bridge: true, Progress: func(p migrate.Progress) {
				if p.Step == step {
					stop()
				}
			}}
			_, err := migrate.Run(ctx, db.Pool, config)
			pgtest.Fails(t, err, context.Canceled)
			db.Exec(row("a", 2))

			s := span{DB: db, t: t, config: migrate.Config{Table: "ev"}, store: streams.New(logtest.Open(t, db.Pool))}
			pgtest.Equal(t, len(s.status().Warnings), int(min(db.Int(ourTriggers), 1)))
			version := 3
			s.again(migrate.Config{Progress: func(migrate.Progress) {
				db.Exec(row("a", version))
				version++
			}})
			pgtest.Equal(t, len(layout(t, s.store)), version)
			s.verifies()
		})
	}
}

func TestPlanRecommendsASwitchAndRefusalsNameTheBridge(t *testing.T) {
	t.Parallel()
	db := load(t, bridgeTable+`CREATE TABLE outbox (id bigint REFERENCES ev); CREATE VIEW some_ev AS TABLE ev`)
	verdicts := func(table string) (all []string) {
		report, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: table})
		pgtest.Must(t, err)
		for _, s := range report.Switches {
			all = append(all, fmt.Sprint(s.Suits, s.Recommended))
		}
		return all
	}
	pgtest.Equal(t, verdicts("ev"), []string{"true true", "false false", "true false"})
	pgtest.Equal(t, verdicts("some_ev"), []string{"false false", "false false", "true true"})
	refused(t, db, migrate.Config{Table: "ev", Cutover: true}, "backfill bridge")
	refused(t, db, migrate.Config{Table: "some_ev", Bridge: true}, "is no table")
	pgtest.Equal(t, run(t, db, migrate.Config{Table: "ev"}).Next, "backfill bridge --table public.ev")
}

func TestEverySystemGoesOnOverABridge(t *testing.T) {
	t.Parallel()
	for _, system := range systems {
		t.Run(system.file, func(t *testing.T) {
			t.Parallel()
			sql, err := os.ReadFile("testdata/systems/" + system.file + ".sql")
			pgtest.Must(t, err)
			s := bridged(t, string(sql), migrate.Config{Table: system.table, Renumber: system.renumbersOnBridge()})
			s.Exec(system.write)
			events := layout(t, s.store)
			want := strings.Fields(strings.NewReplacer("A@", uuidA+"@", "B@", uuidB+"@").Replace(system.layout))
			pgtest.Equal(t, len(events), len(want))
			_, last, _ := strings.Cut(want[len(want)-1], ":")
			pgtest.Contains(t, strings.Join(events, " "), ":"+last)
			pgtest.Equal(t, s.strays(), [3]int64{})
			s.verifies()
		})
	}
}
