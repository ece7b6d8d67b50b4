package migrations_test

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// Citus does not see a table in a function that the planner inlines, and would read it as empty.
// Only a bridge calls table_states, and a bridged log cannot be distributed. The other two are schema 7's.
func TestNoSQLFunctionHidesATableFromCitus(t *testing.T) {
	db, _ := logtest.New(t)
	pgtest.Equal(t, db.Text(`
		SELECT string_agg(DISTINCT proname, ' ') FROM pg_proc p JOIN pg_language l ON l.oid = prolang
		JOIN pg_class ON relnamespace = pronamespace AND relkind IN ('r', 'v')
		WHERE pronamespace = 'dcb'::regnamespace AND lanname = 'sql' AND prosrc ~ ('\m' || relname || '\M')`),
		"table_states tagged typed")
}

func TestDistributeNeedsCitus(t *testing.T) {
	db, _ := logtest.New(t)
	_, err := db.Pool.Exec(t.Context(), `SELECT dcb.distribute()`)
	pgtest.Fails(t, err, nil, "the database has no Citus")
	db.Exec(`SELECT dcb.undistribute()`)
}
