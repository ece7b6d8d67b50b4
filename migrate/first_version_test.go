package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestFacadeFollowsTheMajorityOrTheFlag(t *testing.T) {
	t.Parallel()
	zero, one := int64(0), int64(1)
	for _, c := range []struct {
		given *int64
		want  int64
	}{{nil, 1}, {&one, 1}, {&zero, 0}} {
		db := load(t, plainTable("")+intoPlain+`('a', 1), ('b', 1), ('b', 2), ('odd', 0)`)
		config := migrate.Config{Table: "ev", FirstVersion: c.given}
		report := run(t, db, config)
		pgtest.Equal(t, report.Counts.FirstVersion, c.want)
		if c.want == 1 {
			pgtest.Contains(t, said(t, report, "early_start"), `stream "odd", version 0`)
		}
		_, store := migrated(t, db, config)
		pgtest.Equal(t, appendTo(t, store, "new", streams.NoStream).Version, c.want)
		db.Exec(intoPlain + `('from-0', 0), ('from-1', 1)`)

		_, err := store.AppendToStream(t.Context(), "odd", streams.NoStream, dcb.Event{Type: "E"})
		pgtest.Fails(t, err, dcb.ErrConflict)
		pgtest.Equal(t, appendTo(t, store, "odd", streams.StreamExists).Version, 1)
		pgtest.Equal(t, appendTo(t, store, "from-0", 0).Version, 1)
	}
}

func TestEmptyTableTakesWhicheverVersionOldSQLBeginsAt(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(""))
	_, store := migrated(t, db, plain)
	db.Exec(intoPlain + `('a', 1), ('a', 2)`)
	pgtest.Equal(t, appendTo(t, store, "a", 2).Version, 3)
}

func TestFirstVersionIsSettledByRowsThatComeDuringTheCutover(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(""))
	_, store := migrated(t, db, during(db, "ev", "locking", intoPlain+`('a', 1), ('b', 1), ('odd', 0)`))
	pgtest.Equal(t, appendTo(t, store, "new", streams.NoStream).Version, 1)
}

func TestUpdateSeesAStreamThatBeganAtZeroMeanwhile(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+intoPlain+`('a', 1)`)
	_, store := migrated(t, db, plain)
	var seen []int
	result, err := store.Update(t.Context(), "odd", func(history []streams.Recorded) ([]dcb.Event, error) {
		if seen = append(seen, len(history)); len(seen) == 1 {
			db.Exec(intoPlain + `('odd', 0)`)
		}
		return []dcb.Event{{Type: "E"}}, nil
	})
	pgtest.Must(t, err)
	pgtest.Equal(t, seen, []int{0, 1})
	pgtest.Equal(t, result.Version, 1)
}
