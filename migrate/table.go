package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
)

// table is what the catalog says of a legacy table.
type table struct {
	oid          uint32
	schema, name string
	// quoted is the qualified SQL name.
	quoted string
	// isTable is false for a view or a foreign table, whose rows change out of a trigger's sight.
	isTable bool
	// inherited tables have children that their keys do not cover.
	inherited bool
	columns   []*column
	keys      [][]*column
}

type column struct {
	number       int16
	name, quoted string
	kind         kind
	// serial columns draw from a sequence.
	serial bool
	// sorted columns lead a B-tree index.
	sorted bool
	// folded columns take some different strings for equal.
	folded bool
}

// kind is a family of SQL types.
type kind string

const (
	kindInteger kind = "integer"
	kindNumeric kind = "numeric"
	kindText    kind = "text"
	kindJSON    kind = "json"
	kindBytes   kind = "bytes"
	kindUUID    kind = "uuid"
	kindTime    kind = "time"
	kindObject  kind = "oid"
)

// kindSQL gives the kind of the type whose OID is the expression, looking through domains.
func kindSQL(oid string) string {
	return `(WITH RECURSIVE base AS (
			SELECT * FROM pg_type WHERE oid = ` + oid + `
			UNION ALL SELECT t.* FROM pg_type t, base WHERE t.oid = base.typbasetype)
		SELECT CASE WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer'
		            WHEN typname IN ('json', 'jsonb', 'xml') THEN 'json'
		            WHEN typname IN ('timestamp', 'timestamptz', 'date') THEN 'time'
		            WHEN typname = 'bytea' THEN 'bytes'
		            WHEN typcategory IN ('S', 'E') THEN 'text'
		            ELSE typname::text END
		FROM base WHERE typtype <> 'd')`
}

// sequencesSQL lists (attnum, sequence) for the sequences that feed the columns of table $1.
const sequencesSQL = `
	SELECT refobjsubid AS attnum, objid AS sequence FROM pg_depend JOIN pg_sequence ON seqrelid = objid
	WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND refobjid = $1::oid
	UNION
	SELECT adnum, refobjid FROM pg_attrdef JOIN pg_depend ON objid = pg_attrdef.oid JOIN pg_sequence ON seqrelid = refobjid
	WHERE classid = 'pg_attrdef'::regclass AND refclassid = 'pg_class'::regclass AND adrelid = $1::oid`

func (s *session) describe(ctx context.Context, name string) (*table, error) {
	if name == "" {
		return nil, fmt.Errorf("%w: no table is named; give --table [SCHEMA.]NAME", ErrUsage)
	}
	var t table
	err := s.conn.QueryRow(ctx, `
		SELECT c.oid, nspname, relname, format('%I.%I', nspname, relname), relkind IN ('r', 'p'), relkind = 'r' AND relhassubclass
		FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
		WHERE c.oid = to_regclass($1) AND relkind IN ('r', 'p', 'v', 'm', 'f')`, name).
		Scan(&t.oid, &t.schema, &t.name, &t.quoted, &t.isTable, &t.inherited)
	if errors.Is(err, pgx.ErrNoRows) || sqlstate.Is(err, sqlstate.ClassSyntax, sqlstate.ClassData, sqlstate.NotSupported) && !sqlstate.Is(err, sqlstate.NoPrivilege) {
		return nil, fmt.Errorf("%w: there is no table %q in database %q; %s", ErrUsage, name, s.conn.Config().Database, s.nearMisses(ctx, name))
	}
	if err == nil {
		err = t.loadColumns(ctx, s.conn)
	}
	if err == nil {
		err = t.loadKeys(ctx, s.conn)
	}
	if err != nil {
		return nil, fmt.Errorf("look up table %q: %w", name, err)
	}
	return &t, nil
}

// nearMisses finds the name in other schemas and in other letter case.
func (s *session) nearMisses(ctx context.Context, name string) string {
	bare := strings.Trim(name[strings.LastIndex(name, ".")+1:], `"`)
	var found string
	err := s.conn.QueryRow(ctx, `
		SELECT format('%s.%I', relnamespace::regnamespace, relname) FROM pg_class
		WHERE lower(relname::text COLLATE "default") = lower($1) AND relkind IN ('r', 'p', 'v', 'm', 'f') ORDER BY 1 LIMIT 1`, bare).Scan(&found)
	if err != nil {
		return `give --table [SCHEMA.]NAME, quoted as in SQL`
	}
	return "did you mean --table " + shellQuote(found) + "?"
}

func (t *table) loadColumns(ctx context.Context, conn *pgx.Conn) error {
	rows, err := conn.Query(ctx, `
		SELECT attnum, attname, quote_ident(attname), `+kindSQL("atttypid")+`,
		       attnum IN (SELECT attnum FROM (`+sequencesSQL+`) fed),
		       EXISTS (SELECT FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_am ON pg_am.oid = i.relam
		               WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid AND indpred IS NULL AND amname = 'btree'),
		       EXISTS (SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic)
		           OR EXISTS (SELECT FROM pg_type WHERE oid = atttypid AND typname = 'citext')
		FROM pg_attribute WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`, t.oid)
	if err != nil {
		return err
	}
	t.columns, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (*column, error) {
		var c column
		return &c, row.Scan(&c.number, &c.name, &c.quoted, &c.kind, &c.serial, &c.sorted, &c.folded)
	})
	return err
}

func (t *table) loadKeys(ctx context.Context, conn *pgx.Conn) error {
	rows, err := conn.Query(ctx, `
		SELECT (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index
		WHERE indrelid = $1::oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL ORDER BY indexrelid`, t.oid)
	if err != nil {
		return err
	}
	t.keys, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) ([]*column, error) {
		var numbers []int16
		err := row.Scan(&numbers)
		return filter(t.columns, func(c *column) bool { return slices.Contains(numbers, c.number) }), err
	})
	return err
}

// column returns the column that an expression is, or nil.
func (t *table) column(sql string) *column {
	if i := slices.IndexFunc(t.columns, func(c *column) bool { return c.quoted == sql }); i >= 0 {
		return t.columns[i]
	}
	return nil
}

// unique reports whether a key keeps the column's values apart. The column may be nil.
func (t *table) unique(c *column) bool {
	return !t.inherited && slices.ContainsFunc(t.keys, func(key []*column) bool { return len(key) == 1 && key[0] == c })
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return !keep(v) })
}
