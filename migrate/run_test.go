package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

func TestLogIsAPreviewUntilCutover(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	log := logtest.Open(t, db.Pool)
	report := run(t, db, ledger)
	pgtest.Equal(t, report.Phase, migrate.PhaseVerified)
	pgtest.Equal(t, report.Next, "backfill bridge --table public.ledger")
	pgtest.Equal(t, len(logtest.All(t, log)), 20)
	_, err := log.Append(t.Context(), logtest.Events("Early"))
	pgtest.Fails(t, err, dcb.ErrNotCutOver, "backfill cutover")

	for range 2 {
		report, err = migrate.Cutover(t.Context(), db.Pool, ledger)
		pgtest.Must(t, err)
		pgtest.Equal(t, report.Log, &migrate.Log{Head: 20, Writable: true, NextPosition: 28})
	}
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("OnTime")), 28)
	pgtest.Equal(t, run(t, db, ledger).Phase, migrate.PhaseCutOver)
	_, err = migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Restart: true})
	pgtest.Fails(t, err, migrate.ErrRefused, "cannot be discarded")
	pgtest.Equal(t, len(logtest.All(t, log)), 21)
}

func TestSecondRunAtTheSameTimeIsRefused(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	var second error
	run(t, db, migrate.Config{Table: "ledger", Progress: func(p migrate.Progress) {
		if p.Step == "copying" && second == nil {
			_, second = migrate.Run(t.Context(), db.Pool, ledger)
		}
	}})
	pgtest.Fails(t, second, migrate.ErrBusy, "another backfill", "backend pid")
}

func TestChangedMappingIsRefusedUntilRestart(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+fixture.Bare)
	run(t, db, ledger)
	run(t, db, migrate.Config{
		Table: "PUBLIC.ledger", Map: fields{"type": `"event_type"`, "id": "NULL"}, TimeZone: "utc",
	})
	lower := fields{"type": "lower(event_type)"}
	for cause, config := range map[string]migrate.Config{
		"type was event_type and is now lower(event_type)": {Table: "ledger", Map: lower},
		"--where was not set":                              {Table: "ledger", Where: "false"},
		"--renumber was false":                             {Table: "ledger", Renumber: true},
		"--time-zone was UTC":                              {Table: "ledger", TimeZone: "Asia/Tokyo"},
		"holds a copy of public.ledger":                    {Table: "bare"},
	} {
		_, err := migrate.Run(t.Context(), db.Pool, config)
		pgtest.Fails(t, err, migrate.ErrRefused, cause)
	}
	db.Exec(`ALTER TABLE ledger ADD tenant text`)
	pgtest.Contains(t, run(t, db, ledger).Warnings[0].Message, `are now ["tenant"]`)

	log, _ := migrated(t, db, migrate.Config{Table: "ledger", Map: lower, Restart: true, RejectLegacyWrites: true})
	first := logtest.All(t, log)[0]
	pgtest.Equal(t, first.Type+" "+string(first.Extra), `opened {"event_type":"Opened","tenant":null}`)
}

func TestLogWithOtherEventsIsRefused(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	db.Exec(fixture.Ledger(20))
	logtest.Append(t, log, logtest.Events("Mine"))
	for _, restart := range []bool{false, true} {
		_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Restart: restart})
		pgtest.Fails(t, err, migrate.ErrRefused, "already holds other events", "--schema")
	}
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("StillMine")), 2)
}

func TestAppendBetweenCheckAndCopyIsNotOverrun(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	db.Exec(fixture.Ledger(20))
	_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ledger", Progress: func(migrate.Progress) {
		logtest.Append(t, log, logtest.Events("Mine"))
	}})
	pgtest.Fails(t, err, migrate.ErrRefused, "already holds other events")
}
