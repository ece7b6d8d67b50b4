package migrate_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

type command = func(context.Context, *pgxpool.Pool, migrate.Config) (migrate.Report, error)

func (s span) do(c command) migrate.Report {
	s.t.Helper()
	report, err := c(s.t.Context(), s.Pool, s.config)
	pgtest.Must(s.t, err)
	return report
}

func TestLogThatHasBeenBridgedKeepsItsEventsAfterARollback(t *testing.T) {
	t.Parallel()
	for name, next := range map[string]command{"bridge": migrate.Bridge, "run": migrate.Run} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, bridgeTable, migrate.Config{})
			s.Exec(row("a", 2) + row("c", 1))
			before := logtest.All(t, s.log)
			s.do(migrate.Rollback)
			s.Exec(`UPDATE ev SET data = '7', event_type = 'Other' WHERE id = 1;
				DELETE FROM ev WHERE stream_id = 'b';` + row("a", 3))

			report := s.do(next)
			pgtest.Contains(t, said(t, report, "accepted"), "changed or gone")
			pgtest.Contains(t, said(t, report, "deleted_ends"), `stream "b"`)
			after := logtest.All(t, s.log)
			pgtest.Equal(t, after[:len(after)-1], before)
			s.verifies()

			s.do(migrate.Cutover)
			pgtest.Equal(t, s.Text(`SELECT string_agg(id || ':' || data::text, ' ' ORDER BY id) FROM ev`),
				`1:7 3:{"n": 2} 4:{"n": 1} 5:{"n": 3}`)
			pgtest.Equal(t, len(s.do(migrate.Rollback).Warnings), 0)
			pgtest.Equal(t, logtest.All(t, s.log), after)
		})
	}
}

func TestCutoverAfterABridgesRollbackStopsOnceForChangedRows(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.do(migrate.Rollback)
	s.Exec(`UPDATE ev SET data = '7' WHERE id = 1`)
	_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers, "1 rows had been updated or deleted")
	s.do(migrate.Cutover)
	pgtest.Equal(t, string(logtest.All(t, s.log)[0].Data), "7")
}

func TestVersionUsedAgainStaysSetAsideThroughARollback(t *testing.T) {
	t.Parallel()
	const again = `DELETE FROM ev WHERE stream_id = '%[1]s'; INSERT INTO ev VALUES (DEFAULT, '%[1]s', 1, 'Again');`
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(fmt.Sprintf(again, "a"))
	s.do(migrate.Bridge)
	s.do(migrate.Rollback)
	s.Exec(fmt.Sprintf(again, "b"))
	s.do(migrate.Bridge)
	pgtest.Equal(t, s.strays(), [3]int64{2, 0, 0})
	s.has("1:a@1", "2:b@1")

	s.do(migrate.Rollback)
	pgtest.Contains(t, said(t, s.do(migrate.Run), "accepted"), "its row has changed")
	s.has("1:a@1", "2:b@1")
}

func TestBridgeResumesWithTheRowsThatACopyRefuses(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(row("a", 3))
	s.has("1:a@1", "2:b@1", "3:a@3")
	s.do(migrate.Rollback)
	s.Exec(row("a", 2) + `INSERT INTO ev VALUES (DEFAULT, 'b', 2, NULL); ALTER TABLE ev RENAME data TO payload`)
	report := s.again(migrate.Config{Map: fields{"data": "payload"}})
	pgtest.Equal(t, report.Phase, migrate.PhaseBridged)
	pgtest.Contains(t, said(t, report, "late"), `stream "a"`)
	pgtest.Equal(t, s.strays(), [3]int64{1, 0, 0})
}

func TestFirstVersionOutlastsABridgesRollback(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(row("x", 0) + row("y", 0) + row("z", 0))
	for _, c := range []command{
		migrate.Rollback, migrate.Bridge, migrate.Rollback, migrate.Run, migrate.Bridge,
		migrate.Rollback, migrate.Cutover,
	} {
		s.do(c)
		pgtest.Equal(t, s.Int(`SELECT first_version FROM dcb.store`), 1)
	}
}

func TestTableThatWasRenamedAfterARollbackResumes(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.do(migrate.Rollback)
	s.Exec(row("a", 2) + `ALTER TABLE ev RENAME TO history`)
	s.config.Table = "history"
	s.do(migrate.Bridge)
	s.has("1:a@1", "2:b@1", "3:a@2")
	s.verifies()
}
