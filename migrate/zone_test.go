package migrate_test

import (
	"slices"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestZoneComesFromTheDefaultOrIsWarnedOf(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	db.Exec(`ALTER DATABASE ` + db.Text(`SELECT current_database()`) + ` SET timezone = 'Europe/Berlin'`)
	// The operator's own setting does not hide the database's.
	pool := db.NewPool("timezone", "UTC")
	for _, c := range []struct {
		column, given, want string
		warns               bool
	}{
		{column: `timestamp DEFAULT now()`, want: "UTC", warns: true},
		{column: `timestamp`, want: "UTC", warns: true},
		{column: `date`, want: "UTC", warns: true},
		{column: `timestamp DEFAULT (now() AT TIME ZONE 'CET')`, want: "UTC", warns: true},
		{column: `timestamp DEFAULT now()`, given: "UTC", want: "UTC"},
		{column: `timestamp DEFAULT now()`, given: "Europe/Berlin", want: "Europe/Berlin"},
		{column: `timestamp DEFAULT (now() AT TIME ZONE 'utc')`, want: "UTC"},
		{column: `timestamp(3) DEFAULT timezone('america/new_york', clock_timestamp())`, want: "America/New_York"},
		{column: `timestamp DEFAULT (CURRENT_TIMESTAMP AT TIME ZONE 'Asia/Tokyo')`, want: "Asia/Tokyo"},
		{column: `timestamptz DEFAULT now()`, want: "UTC"},
	} {
		db.Exec(`DROP TABLE IF EXISTS ev;` + plainTable(`, created_at `+c.column))
		report, err := migrate.Plan(t.Context(), pool, migrate.Config{Table: "ev", TimeZone: c.given})
		pgtest.Must(t, err)
		if report.Mapping.TimeZone != c.want || slices.Contains(codes(report.Warnings), "time_zone") != c.warns {
			t.Errorf("%+v: got %s and %v", c, report.Mapping.TimeZone, codes(report.Warnings))
		}
		if c.warns {
			pgtest.Contains(t, said(t, report, "time_zone"), "created_at", "--time-zone Europe/Berlin")
		}
	}
}
