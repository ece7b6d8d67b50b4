package migrate_test

import (
	"fmt"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// plainTable creates the table "ev" with some more columns, each after a comma.
func plainTable(more string) string {
	return `CREATE TABLE ev (
		id bigserial PRIMARY KEY, stream_id text, version int, event_type text DEFAULT 'E', data jsonb DEFAULT '{}',
		CONSTRAINT one_version UNIQUE (stream_id, version)` + more + `);`
}

const intoPlain = `INSERT INTO ev (stream_id, version) VALUES `

var plain = migrate.Config{Table: "ev"}

func TestOldSQLBeginsAnywhereAndSkipsVersions(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+intoPlain+`('tens', 1), ('tens', 11), ('tens', 21)`)
	_, store := migrated(t, db, plain)
	db.Exec(intoPlain + `('tens', 31), ('zero', 0), ('late', 7), ('one', 1)`)
	pgtest.Equal(t, appendTo(t, store, "tens", 31).Version, 32)
	for _, version := range []int{31, 32, 5} {
		_, err := db.Pool.Exec(t.Context(), intoPlain+`('tens', $1)`, version)
		violates(t, err, "23505", "one_version")
	}
	pgtest.Equal(t, rollBack(t, db, plain).Returned, 5)
	pgtest.Equal(t, db.Text(`SELECT string_agg(version::text, ' ' ORDER BY id) FROM ev`), "1 11 21 31 0 7 1 32")
}

func TestVersionsRiseUnderStaleSnapshots(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+intoPlain+`('old', 1)`)
	_, store := migrated(t, db, plain)
	for i, c := range []struct {
		// The rival writes its version, in the same stream or not, after the snapshot. Go writes the next one.
		rival      string
		mine       int
		want, rule string
	}{
		{rival: "other", mine: 11},
		{rival: "go", mine: 11},
		{rival: "11", mine: 1, want: "40001"},
		{rival: "21", mine: 11, want: "40001"},
		{rival: "11", mine: 11, want: "23505", rule: "one_version"},
		{rival: "go", mine: 1, want: "23505", rule: "one_version"},
		{rival: "go", mine: 0, want: "40001"},
	} {
		// The second time, the transaction's own event in another stream is the head.
		for _, first := range []string{"", intoPlain + `(gen_random_uuid(), 1);`} {
			stream := fmt.Sprint("s", i, "-", len(first))
			tx := db.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1`)
			switch c.rival {
			case "other":
				db.Exec(intoPlain + `(gen_random_uuid(), 11)`)
			case "go":
				appendTo(t, store, stream, streams.NoStream)
			default:
				db.Exec(intoPlain + `('` + stream + `', ` + c.rival + `)`)
			}
			_, err := tx.Exec(t.Context(), fmt.Sprintf(`%s%s('%s', %d)`, first, intoPlain, stream, c.mine))
			if c.want == "" {
				pgtest.Must(t, err)
				pgtest.Must(t, tx.Commit(t.Context()))
				continue
			}
			violates(t, err, c.want, c.rule)
			pgtest.Must(t, tx.Rollback(t.Context()))
		}
	}
	_, err := migrate.Verify(t.Context(), db.Pool, plain)
	pgtest.Must(t, err)
}

func TestOldSQLDoesNotHideAStaleSnapshotFromGo(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable("")+intoPlain+`('old', 1)`)
	log, store := migrated(t, db, plain)
	tx := db.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1`)
	appendTo(t, store, "rival", streams.NoStream)
	_, err := tx.Exec(t.Context(), intoPlain+`('mine', 1)`)
	pgtest.Must(t, err)

	noRival := dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{streams.Tag("rival")}}}}
	_, err = log.WithTx(tx).Append(t.Context(), []dcb.Event{{Type: "E"}}, noRival)
	pgtest.Fails(t, err, dcb.ErrStaleSnapshot)
}
