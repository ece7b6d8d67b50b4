package migrate

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// view stands in for the legacy table after cutover. It has a row for each event in each of its streams.
type view struct {
	keptName string
	// sql renames the table, and creates the view and its triggers.
	sql string
}

// The view's trigger functions, which are written for each table.
const (
	checkFunction  = "legacy_check"
	insertFunction = "legacy_insert"
)

// indexForView lets queries by stream and by position use the view's own expressions.
func (s *session) indexForView(ctx context.Context) error {
	s.progress("indexing for old SQL", 0, 0)
	columns, err := s.source.likenesses(s.in)
	if err != nil {
		return err
	}
	var byStream, byPosition []string
	for _, c := range s.source.versionKey() {
		byStream = append(byStream, "("+columns[slices.Index(s.source.columns, c)].value+")")
	}
	if c := s.source.columnOf(FieldPosition); c != nil {
		byPosition = []string{"(" + columns[slices.Index(s.source.columns, c)].value + ")"}
	}
	for _, keys := range [][]string{byStream, byPosition} {
		if len(keys) == 0 {
			continue
		}
		list := strings.Join(keys, ", ")
		sql := fmt.Sprintf(`CREATE INDEX IF NOT EXISTS %s ON %s (%s) WHERE version IS NOT NULL;`, nameFor(list), s.in("tags"), list)
		// The planner ignores a partial index's statistics. It would expect long streams, and compile each query for 10 ms.
		for _, key := range filter(keys, func(key string) bool { return strings.Contains(key, "substr(") || strings.Contains(key, "CASE") }) {
			sql += fmt.Sprintf(`CREATE STATISTICS IF NOT EXISTS %s ON %s FROM %s;`, s.in(nameFor(key)), key, s.in("tags"))
		}
		if err := s.exec(ctx, sql); err != nil {
			return fmt.Errorf("index the log for old SQL: %w", err)
		}
	}
	return s.exec(ctx, `ANALYZE `+s.in("tags"))
}

// nameFor names an object by its content, so that a second attempt finds it, and a changed column type does not.
func nameFor(definition string) string {
	digest := sha256.Sum256([]byte(definition))
	return fmt.Sprintf("legacy_%x", digest[:6])
}

func (s *session) newView(ctx context.Context) (v view, err error) {
	src := s.source
	err = s.conn.QueryRow(ctx, `
		SELECT name FROM generate_series(1, 1000) n, LATERAL (SELECT '_legacy' || CASE WHEN n > 1 THEN n::text ELSE '' END) s(suffix),
		     generate_series(length($2::text), 1, -1) kept, LATERAL (SELECT left($2::text, kept) || suffix) c(name)
		WHERE octet_length(name) <= 63 AND (kept = length($2::text) OR octet_length(name) > 59) AND to_regtype(format('%I.%I', $1::text, name)) IS NULL
		  AND to_regclass(format('%I.%I', $1::text, name)) IS NULL
		LIMIT 1`, src.schema, src.name).Scan(&v.keptName)
	if err != nil {
		return v, fmt.Errorf("find a name to keep %s under: %w", src.origin, err)
	}
	kept := pgx.Identifier{src.schema, v.keptName}.Sanitize()
	query, err := s.viewQuery(kept)
	if err != nil {
		return v, err
	}
	triggers, err := s.viewTriggers(ctx, kept)
	v.sql = fmt.Sprintf(`ALTER TABLE %[1]s RENAME TO %[2]s; CREATE VIEW %[1]s AS %[3]s;`, src.origin, pgx.Identifier{v.keptName}.Sanitize(), query)
	for _, c := range src.columns {
		if c.fallback != "" && !c.identity && !c.generated {
			v.sql += fmt.Sprintf(`ALTER VIEW %s ALTER %s SET DEFAULT %s;`, src.origin, c.quoted, c.fallback)
		}
	}
	v.sql += triggers
	return v, err
}

// viewQuery reads the tags table alone and looks events up by subquery. With a join, max(position) would scan it all.
func (s *session) viewQuery(kept string) (string, error) {
	src := s.source
	columns, err := src.likenesses(s.in)
	if err != nil {
		return "", err
	}
	var values []string
	conditions := []string{"version IS NOT NULL", s.in("require_open") + "((SELECT writable FROM " + s.in("store") + "))"}
	for _, l := range columns {
		value := l.value
		if l.needsEvent {
			value = "(SELECT " + value + " FROM " + s.in("events") + " e WHERE e.position = t.position)" + l.collate
		}
		if l.field == FieldStream {
			conditions = append(conditions, value+" IS NOT NULL")
		}
		values = append(values, value+" AS "+l.quoted)
	}
	history := ""
	if src.holdsMore() {
		// The log's history is not the table's, so old rows come from the table.
		history = "SELECT " + strings.Join(quotedNames(src.columns), ", ") + " FROM " + kept + " UNION ALL "
		conditions = append(conditions, "position > (SELECT position_floor FROM "+s.in("store")+")")
	}
	return history + "SELECT " + strings.Join(values, ", ") + " FROM " + s.in("tags") + " t WHERE " + strings.Join(conditions, " AND "), nil
}

// createView gives the view exactly the table's grants. Default privileges may have given it and its functions others.
func (s *session) createView(ctx context.Context, v view) error {
	if err := s.exec(ctx, v.sql); err != nil {
		return err
	}
	const grantee = `CASE WHEN grantee = 0 THEN 'PUBLIC' ELSE grantee::regrole::text END`
	statements, err := s.texts(ctx, fmt.Sprintf(`
		SELECT sql FROM (
			SELECT 1, format('REVOKE ALL ON %%s FROM %%s;', oid::regclass, %[1]s)
			FROM pg_class, aclexplode(relacl) WHERE oid = %[2]s::regclass AND grantee <> relowner
			UNION
			SELECT 1, format('REVOKE ALL ON FUNCTION %%s FROM %%s;', oid::regproc, %[1]s)
			FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner))) WHERE oid = %[3]s::regproc AND grantee <> proowner
			UNION
			SELECT 2, format('GRANT %%s %%s ON %%s TO %%s %%s;', privilege_type, columns, %[2]s, %[1]s,
			                 CASE WHEN grantee <> 0 AND (is_grantable OR grantee = owner) THEN 'WITH GRANT OPTION' END)
			FROM (SELECT coalesce(relacl, acldefault('r', relowner)), NULL, relowner FROM pg_class WHERE oid = %[4]d
			      UNION ALL SELECT attacl, format('(%%I)', attname), 0 FROM pg_attribute WHERE attrelid = %[4]d AND attnum > 0 AND NOT attisdropped
			) acls(acl, columns, owner), aclexplode(acl)
			WHERE grantee <> quote_ident(current_user)::regrole
		) steps(step, sql) ORDER BY step`, grantee, literal(s.source.origin), literal(s.in(insertFunction)), s.source.oid))
	if err != nil {
		return err
	}
	return s.exec(ctx, strings.Join(statements, ""))
}

// dropViewSQL gives the table its name back.
func (s *session) dropViewSQL() string {
	src := s.source
	return fmt.Sprintf(`DROP VIEW %s; DROP FUNCTION %s, %s; ALTER TABLE %s RENAME TO %s;`,
		src.origin, s.in(checkFunction), s.in(insertFunction), src.quoted, pgx.Identifier{src.name}.Sanitize())
}
