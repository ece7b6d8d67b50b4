package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// family selects the OIDs of the table and of its partitions and children, at any depth.
func (t *table) family() string {
	return fmt.Sprintf(`
		WITH RECURSIVE family(member) AS (
			SELECT %d::oid UNION SELECT inhrelid FROM pg_inherits, family WHERE inhparent = member)
		SELECT member FROM family`, t.oid)
}

// fence makes the legacy table refuse writes, by whichever of its names they come.
//
// Statement triggers fire only on the table that a statement names, so each member gets one. Row triggers
// catch writes through a parent, and PostgreSQL hands them down to partitions, also to later ones.
func (s *session) fence(ctx context.Context) error {
	type member struct {
		Name         string
		InheritsRows bool
	}
	rows, err := s.conn.Query(ctx, `SELECT oid::regclass::text, relispartition AND oid <> $1::oid FROM pg_class WHERE oid IN (`+s.source.family()+`)`, s.source.oid)
	if err != nil {
		return err
	}
	members, err := pgx.CollectRows(rows, pgx.RowToStructByPos[member])
	if err != nil {
		return err
	}
	for _, m := range members {
		sql := s.fenceTrigger(m.Name, "statement", "INSERT OR UPDATE OR DELETE OR TRUNCATE")
		if !m.InheritsRows {
			sql += s.fenceTrigger(m.Name, "row", "INSERT OR UPDATE OR DELETE")
		}
		if err := s.exec(ctx, sql); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) fenceTrigger(table, level, events string) string {
	// The number keeps the triggers of two logs apart.
	name := fmt.Sprintf("tributary_fence_%s_%x", level, s.schema.LockKey("fence"))
	return fmt.Sprintf(`
		CREATE TRIGGER %[1]s BEFORE %[2]s ON %[3]s FOR EACH %[4]s EXECUTE FUNCTION %[5]s(%[6]s);
		ALTER TABLE %[3]s ENABLE ALWAYS TRIGGER %[1]s;`,
		name, events, table, level, s.in("refuse_legacy_write"), literal(s.schema.Quoted()))
}
