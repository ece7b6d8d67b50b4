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
	identity
	// oid and quoted are of the relation to read: the table itself, the table under its kept name, or a preset's join.
	oid    uint32
	quoted string
	// isTable is false for a view or a foreign table, whose rows change out of a trigger's sight.
	isTable bool
	// inherited tables have children that their keys do not cover.
	inherited bool
	columns   []*column
	keys      []key
}

// identity is the table as the user names it.
type identity struct {
	schema, name string
	// origin is the qualified SQL name.
	origin string
}

// as reads a relation under the table's own name, which the user's expressions may use.
func (id identity) as(relation string) string {
	return relation + " AS " + pgx.Identifier{id.name}.Sanitize()
}

// key is a unique index on plain columns.
type key struct {
	name    string
	columns []*column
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

	// sqlType has the modifiers, and collate is a COLLATE clause or empty. baseType is the name under any domains.
	sqlType, collate, baseType string
	// length is the bound of a varchar or char, or 0.
	length int
	// fallback is the SQL for a row that gives no value: a default, an identity's next value or a generated expression.
	fallback                     string
	notNull, identity, generated bool
	// constrained columns are of a domain that can refuse a value.
	constrained bool
}

// kind is a family of SQL types.
type kind string

const (
	kindInteger kind = "integer"
	kindNumeric kind = "numeric"
	kindEnum    kind = "enum"
	kindText    kind = "text"
	kindJSON    kind = "json"
	kindBytes   kind = "bytes"
	kindUUID    kind = "uuid"
	kindTime    kind = "time"
	kindObject  kind = "oid"
)

// typeChainSQL selects the type whose OID is the expression and, if it is a domain, the types under it.
func typeChainSQL(oid string) string {
	return `WITH RECURSIVE chain AS (
		SELECT * FROM pg_type WHERE oid = ` + oid + `
		UNION ALL SELECT t.* FROM pg_type t, chain WHERE t.oid = chain.typbasetype) TABLE chain`
}

func kindSQL(oid string) string {
	return `(
		SELECT CASE WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer'
		            WHEN typname IN ('json', 'jsonb', 'xml') THEN 'json'
		            WHEN typname IN ('timestamp', 'timestamptz', 'date') THEN 'time'
		            WHEN typname = 'bytea' THEN 'bytes'
		            WHEN typcategory = 'S' THEN 'text'
		            WHEN typcategory = 'E' THEN 'enum'
		            ELSE typname::text END
		FROM (` + typeChainSQL(oid) + `) chain WHERE typtype <> 'd')`
}

// sequencesSQL lists (attnum, sequence) for the sequences that feed the columns of some tables, given as SQL for their OIDs.
func sequencesSQL(oids string) string {
	return `
	SELECT refobjsubid AS attnum, objid AS sequence FROM pg_depend JOIN pg_sequence ON seqrelid = objid
	WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND refobjid IN (` + oids + `)
	UNION
	SELECT adnum, refobjid FROM pg_attrdef JOIN pg_depend ON objid = pg_attrdef.oid JOIN pg_sequence ON seqrelid = refobjid
	WHERE classid = 'pg_attrdef'::regclass AND refclassid = 'pg_class'::regclass AND adrelid IN (` + oids + `)`
}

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
	if errors.Is(err, pgx.ErrNoRows) || sqlstate.Rejected(err) {
		return nil, fmt.Errorf("%w: there is no table %q in database %q; %s", ErrUsage, name, s.conn.Config().Database, s.nearMisses(ctx, name))
	}
	if err == nil {
		t.origin = t.quoted
		err = s.qualified(ctx, func() error { return t.loadColumns(ctx, s.conn) })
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
		       attnum IN (SELECT attnum FROM (`+sequencesSQL("$1::oid")+`) fed),
		       EXISTS (SELECT FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_am ON pg_am.oid = i.relam
		               WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid AND indpred IS NULL AND amname = 'btree'),
		       EXISTS (SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic)
		           OR EXISTS (SELECT FROM pg_type WHERE oid = atttypid AND typname = 'citext'),
		       format_type(atttypid, atttypmod), CASE WHEN attcollation = 0 THEN '' ELSE ' COLLATE ' || attcollation::regcollation END,
		       base.typname, CASE WHEN base.typname IN ('varchar', 'bpchar') THEN greatest(atttypmod - 4, base.modifier - 4, 0) ELSE 0 END,
		       coalesce((SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum),
		                (SELECT format('nextval(%L)', sequence::regclass) FROM (`+sequencesSQL("$1::oid")+`) fed WHERE fed.attnum = a.attnum AND attidentity <> ''), ''),
		       attnotnull, attidentity <> '', attgenerated <> '', base.constrained
		FROM pg_attribute a, LATERAL (
			SELECT min(typname::text) FILTER (WHERE typtype <> 'd') AS typname, max(typtypmod) AS modifier,
			       bool_or(typnotnull OR EXISTS (SELECT FROM pg_constraint WHERE contypid = chain.oid)) AS constrained
			FROM (`+typeChainSQL("atttypid")+`) chain) base
		WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`, t.oid)
	if err != nil {
		return err
	}
	t.columns, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (*column, error) {
		var c column
		return &c, row.Scan(&c.number, &c.name, &c.quoted, &c.kind, &c.serial, &c.sorted, &c.folded,
			&c.sqlType, &c.collate, &c.baseType, &c.length, &c.fallback, &c.notNull, &c.identity, &c.generated, &c.constrained)
	})
	return err
}

func (t *table) loadKeys(ctx context.Context, conn *pgx.Conn) error {
	rows, err := conn.Query(ctx, `
		SELECT (SELECT relname FROM pg_class WHERE oid = indexrelid), (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index
		WHERE indrelid = $1::oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL ORDER BY indexrelid`, t.oid)
	if err != nil {
		return err
	}
	t.keys, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (k key, err error) {
		var numbers []int16
		err = row.Scan(&k.name, &numbers)
		k.columns = filter(t.columns, func(c *column) bool { return slices.Contains(numbers, c.number) })
		return k, err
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
	return !t.inherited && slices.ContainsFunc(t.keys, func(k key) bool { return len(k.columns) == 1 && k.columns[0] == c })
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return !keep(v) })
}
