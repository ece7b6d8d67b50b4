package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// family selects the OIDs of the relation and of all that its rows come from: partitions, children and,
// for a view, the relations that it reads, at any depth.
func (t *table) family() string {
	return fmt.Sprintf(`
		WITH RECURSIVE family(member) AS (
			SELECT %d::oid
			UNION
			SELECT next FROM family, LATERAL (
				SELECT inhrelid FROM pg_inherits WHERE inhparent = member
				UNION ALL
				SELECT refobjid FROM pg_rewrite r JOIN pg_depend ON objid = r.oid
				WHERE ev_class = member AND ev_type = '1' AND classid = 'pg_rewrite'::regclass AND refclassid = 'pg_class'::regclass) edge(next))
		SELECT member FROM family`, t.oid)
}

// member is a table of the family.
type member struct {
	Name string
	// InheritsTriggers is set for a partition of another member, which hands its row triggers down.
	InheritsTriggers bool
}

func (s *session) members(ctx context.Context) ([]member, error) {
	rows, err := s.conn.Query(ctx, fmt.Sprintf(`
		SELECT format('%%s.%%I', relnamespace::regnamespace, relname),
		       relispartition AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid AND inhparent IN (%[1]s))
		FROM pg_class c WHERE oid IN (%[1]s) AND relkind IN ('r', 'p') ORDER BY oid`, s.source.family()))
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[member])
}

func memberNames(tables []member) (names []string) {
	for _, m := range tables {
		names = append(names, m.Name)
	}
	return names
}

func (s *session) legacy() target { return target{s.source.origin, s.source.family()} }

// fenceSQL makes the legacy tables refuse writes, by whichever of their names they come.
//
// Statement triggers fire only on the table that a statement names, so each member gets one. Row triggers
// catch writes through a parent, and PostgreSQL hands them down to partitions, also to later ones.
func (s *session) fenceSQL(tables []member) (sql string) {
	for _, m := range tables {
		sql += s.trigger("fence", m.Name, "BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE", "STATEMENT", "refuse_legacy_write", s.schema.Quoted())
		if !m.InheritsTriggers {
			sql += s.trigger("fence_row", m.Name, "BEFORE INSERT OR UPDATE OR DELETE", "ROW", "refuse_legacy_write", s.schema.Quoted())
		}
	}
	return sql
}

func (s *session) trigger(purpose, table, when, level, function, argument string) string {
	// The number keeps the triggers of two logs apart.
	name := fmt.Sprintf("tributary_%s_%x", purpose, s.schema.LockKey("trigger"))
	return fmt.Sprintf(`
		CREATE OR REPLACE TRIGGER %[1]s %[2]s ON %[3]s FOR EACH %[4]s EXECUTE FUNCTION %[5]s(%[6]s);
		ALTER TABLE %[3]s ENABLE ALWAYS TRIGGER %[1]s;`, name, when, table, level, s.in(function), literal(argument))
}

// Formats for alterTriggers, of the trigger and its table.
const (
	dropTrigger    = `DROP TRIGGER %1$I ON %2$s;`
	disableTrigger = `ALTER TABLE %2$s DISABLE TRIGGER %1$I;`
)

// alterTriggers acts on every trigger that calls one of the log's functions.
func (s *session) alterTriggers(ctx context.Context, function, format string) error {
	statements, err := s.texts(ctx, `SELECT format(`+literal(format)+`, tgname, tgrelid::regclass) FROM pg_trigger
		WHERE tgfoid = `+literal(s.in(function))+`::regproc AND tgparentid = 0`)
	if err != nil {
		return err
	}
	return s.exec(ctx, strings.Join(statements, ""))
}
