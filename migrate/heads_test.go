package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestHeadsAreFoundByTheirRowsWhateverTheirNames(t *testing.T) {
	t.Parallel()
	const events = `
		CREATE TABLE ev (aggregate_type char(9), aggregate_id int, version int, event_type text, data jsonb,
		                 tenant text COLLATE "POSIX" DEFAULT 't', PRIMARY KEY (version, aggregate_type, aggregate_id));
		INSERT INTO ev SELECT 'Order', s, v, 'Old', '{}' FROM generate_series(1, 20) s, generate_series(1, s % 4 + 1) v;
		CREATE VIEW last AS SELECT aggregate_id AS s, max(version) AS v FROM ev GROUP BY 1;`
	for name, test := range map[string]struct{ columns, rows, found string }{
		"a key in another order": {
			`who bigint, kind text COLLATE "C", other int, nonce bigint, PRIMARY KEY (who, kind)`,
			`s, 'Order', s, v`, "nonce",
		},
		"the next version": {`who text PRIMARY KEY, "Up Next" numeric`, `s, v + 1`, `"Up Next"`},
		"the joined id":    {`who varchar(20) UNIQUE, n smallint`, `'Order-' || s, v`, "n"},
		"a shared column": {
			`tenant text COLLATE "C", who int, n int, UNIQUE (tenant, who)`, `'t', s, v`, "n",
		},
		"a constant":       {`who int PRIMARY KEY, n int`, `s, 1`, ""},
		"a lagging reader": {`who int PRIMARY KEY, n int`, `s, v - s % 2`, ""},
		"other things":     {`who int PRIMARY KEY, n int`, `s + 19, 1`, ""},
		"odd numbers":      {`who int PRIMARY KEY, n numeric, m numeric, o int`, `s, 'NaN', 1e30, NULL`, ""},
		"another type":     {`who uuid PRIMARY KEY, n int`, `gen_random_uuid(), v`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := load(t, events+`CREATE TABLE tally (`+test.columns+`);
				INSERT INTO tally SELECT `+test.rows+` FROM last; DROP VIEW last`)
			report, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: "ev", Bridge: true})
			pgtest.Must(t, err)
			if test.found != "" {
				pgtest.Contains(t, said(t, report, "read_only_streams"), "tally", "column "+test.found+" follows")
				return
			}
			for _, warning := range report.Warnings {
				if warning.Code == "read_only_streams" {
					t.Error(warning.Message)
				}
			}
		})
	}
}
