package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

var loose = migrate.Config{Table: "loose"}

func TestAllProblemsComeInOneReport(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Loose(`
		(1, 'unversioned', NULL, 'E', '1'), (2, 'untyped', 0, NULL, '1'), (3, repeat('s', 1018), 0, 'E', '1'),
		(4, NULL, 0, 'E', '1'), (5, 'negative', -1, 'E', '1'), (6, 'wordy', 0, repeat('t', 1025), '1'),
		(7, 'twice', 0, 'E', '1'), (8, 'twice', 0, 'E', '2'), (0, 'zero', 0, 'E', '1'),
		(10, 'left', 0, 'E', '1'), (10, 'right', 0, 'E', '1'), (12, 'crossed', 0, 'E', '1'),
		(11, 'crossed', 1, 'E', '1'),
		(13, 'endless', 0, 'E', '1'), (14, 'fine', 0, 'E', '1')`)+
		`UPDATE loose SET created_at = 'infinity' WHERE id = 13`)
	got := map[string][]string{}
	for _, problem := range refused(t, db, loose, "11 problems").Problems {
		pgtest.Equal(t, problem.Rows, int64(len(problem.Examples)))
		for _, row := range problem.Examples {
			got[problem.Code] = append(got[problem.Code], row.String())
		}
	}
	pgtest.Equal(t, got, map[string][]string{
		"no_version": {`stream "unversioned", version NULL, position 1`},
		"no_type":    {`stream "untyped", version 0, position 2`},
		"long_stream": {
			`stream "ssssssssssssssssssssssssssssssssssssssss...", version 0, position 3: 1018 bytes`,
		},
		"no_stream":          {`stream NULL, version 0, position 4`},
		"bad_version":        {`stream "negative", version -1, position 5`},
		"long_type":          {`stream "wordy", version 0, position 6: 1025 bytes`},
		"duplicate_version":  {`stream "twice", version 0, position 7`, `stream "twice", version 0, position 8`},
		"bad_position":       {`stream "zero", version 0, position 0`},
		"duplicate_position": {`stream "left", version 0, position 10`, `stream "right", version 0, position 10`},
		"crossed_positions":  {`stream "crossed", version 1, position 11: version 0 is at position 12`},
		"bad_time":           {`stream "endless", version 0, position 13: infinity`},
	})

	_, store := migrated(t, db,
		migrate.Config{Table: "loose", Where: "stream_id IN ('fine', 'left')", Map: fields{"position": "id"}})
	pgtest.Equal(t, layout(t, store), []string{"10:left@0", "14:fine@0"})
}

func TestKeysThatJoinToOneStreamAreRefused(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Bare+`INSERT INTO bare VALUES ('a-b', 'c', 1, 'E', ''), ('a', 'b-c', 2, 'E', '')`)
	joined := migrate.Config{Table: "bare", Map: fields{"stream": `concat(stream_type, '-', stream_id)`}}
	refused(t, db, joined, `stream "a-b-c"`, "both (a-b,c) and (a,b-c)", `--map "stream=`)
}

func TestDuplicateIDsAreRefusedUntilDerived(t *testing.T) {
	t.Parallel()
	db := load(t,
		fixture.Ledger(2)+`ALTER TABLE ledger ADD event_id uuid DEFAULT 'a0000000-0000-4000-8000-000000000000'`)
	refused(t, db, migrate.Config{Table: "ledger"}, "same id", "--map id=NULL")
	log, _ := migrated(t, db, migrate.Config{Table: "ledger", Map: fields{"id": "NULL"}})
	pgtest.Equal(t, string(logtest.All(t, log)[1].Extra), `{"event_id":"a0000000-0000-4000-8000-000000000000"}`)
}

func TestExpressionThatFailsOnARowIsFoundFirst(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	report := refused(t, db, migrate.Config{Table: "ledger", Map: fields{"data": "(1 / (sequence_number - 9))::text"}},
		"division by zero")
	pgtest.Equal(t, codes(report.Problems), []string{"unreadable_row"})
}

func TestGapsInVersionsStay(t *testing.T) {
	t.Parallel()
	db := load(t,
		fixture.Loose(`(1, 'gappy', 0, 'E', '1'), (3, 'trimmed', 20, 'E', '1'), (4, 'gappy', 5, 'E', '1'),
			(8, 'trimmed', 21, 'E', '1')`))
	pgtest.Equal(t, codes(run(t, db, loose).Warnings),
		[]string{"no_unique_key", "unindexed", "version_gap", "late_start"})
	_, store := migrated(t, db, loose)
	pgtest.Equal(t, appendTo(t, store, "trimmed", 21), streams.Result{Version: 22, Position: 9})
	pgtest.Equal(t, appendTo(t, store, "gappy", 5), streams.Result{Version: 6, Position: 10})
	events, err := store.ReadStream(t.Context(), "gappy", 2)
	pgtest.Must(t, err)
	pgtest.Equal(t, []int64{events[0].Version, events[1].Version}, []int64{5, 6})
}

func TestEmptyTable(t *testing.T) {
	t.Parallel()
	db, one := load(t, fixture.Loose("")), int64(1)
	pgtest.Equal(t, codes(run(t, db, loose).Warnings), []string{"no_unique_key", "unindexed", "first_version"})
	_, store := migrated(t, db, migrate.Config{Table: "loose", FirstVersion: &one})
	pgtest.Equal(t, appendTo(t, store, "s", 0), streams.Result{Version: 1, Position: 1})

	_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "loose", FirstVersion: new(int64)})
	pgtest.Fails(t, err, migrate.ErrRefused, "--first-version was 1")
}

func TestRowSecurityCannotHideRows(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(10)+
		`ALTER TABLE ledger ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON ledger USING (sequence_number < 3)`)
	role, pool := db.NewRole()
	db.Exec(`GRANT SELECT ON ledger TO ` + role)
	_, err := migrate.Plan(t.Context(), pool, migrate.Config{Table: "ledger"})
	pgtest.Fails(t, err, nil, "row-level security", "can read every row")
}
