package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const (
	intoNumbered  = `INSERT INTO ev (id, stream_id, version) VALUES `
	withoutSerial = `ALTER TABLE ev ALTER id DROP DEFAULT; DROP SEQUENCE ev_id_seq;`
)

func TestIDsThatTheApplicationMakesAreKeptOrRefused(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+withoutSerial+intoNumbered+`(550002768240000000, 'a', 0)`)
	report := refused(t, db, migrate.Config{Table: "ev", Cutover: true}, "--map position=NULL --map id=id")
	pgtest.Equal(t, codes(report.Problems), []string{"supplied_position"})

	config := migrate.Config{Table: "ev", Map: fields{"position": "NULL", "id": "id"}}
	migrated(t, db, config)
	pgtest.Equal(t, db.Int(intoNumbered+`(550002768240640000, 'a', 1) RETURNING id`), 550002768240640000)
	_, err := db.Pool.Exec(t.Context(), intoNumbered+`(550002768240640000, 'b', 0)`)
	violates(t, err, "23505", "ev_pkey")
	rollBack(t, db, config)
	pgtest.Equal(t, db.Int(`SELECT id FROM ev WHERE version = 1`), 550002768240640000)
}

func TestOptionalIDIsNeverReplaced(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+withoutSerial+`ALTER TABLE ev DROP CONSTRAINT ev_pkey, ALTER id DROP NOT NULL`)
	pgtest.Contains(t, said(t, planned(t, db, plain), "assigned_position"), "refused")
	migrated(t, db, plain)
	db.Exec(intoNumbered + `(NULL, 'a', 0), (2, 'a', 1)`)
	_, err := db.Pool.Exec(t.Context(), intoNumbered+`(70, 'a', 2)`)
	pgtest.Fails(t, err, nil, "the log numbers this row 3, not 70")
}

func TestRollbackAdvancesASequenceThatIsNoDefaultOrSaysSo(t *testing.T) {
	t.Parallel()
	for sequence, known := range map[string]bool{"ev_seq": true, "ev_id_seq": true, "numbers": false} {
		db := load(t, plainTable("")+withoutSerial+`CREATE SEQUENCE `+sequence+`; CREATE SEQUENCE invoices;`+
			intoNumbered+`(nextval('`+sequence+`'), 'a', 0)`)
		_, store := migrated(t, db, migrate.Config{Table: "ev", RejectLegacyWrites: true})
		appendTo(t, store, "b", streams.NoStream)
		report := rollBack(t, db, plain)
		if !known {
			pgtest.Contains(t, said(t, report, "unknown_sequence"), "above 2", "public.numbers")
			continue
		}
		pgtest.Equal(t, db.Int(intoNumbered+`(nextval('`+sequence+`'), 'a', 1) RETURNING id`), 3)
		pgtest.Equal(t, db.Int(`SELECT nextval('invoices')`), 1)
	}
}
