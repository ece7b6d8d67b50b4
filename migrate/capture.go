package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/stream"
)

// While a cutover verifies, a trigger notes where new rows land. Under the lock only those need a look,
// and their physical addresses find them whatever indexes the table has.

// startCapture returns the table's shape, on which those addresses rely.
func (s *session) startCapture(ctx context.Context, tables []member) (shape string, err error) {
	key := s.schema.LockKey("capture")
	err = s.patiently(ctx, s.legacy(), func() error {
		return s.transaction(ctx, pgx.ReadCommitted, func() error {
			// The lock waits out every writer that the trigger would miss.
			if err := s.lockTables(ctx, []string{s.source.quoted}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			sql := fmt.Sprintf(`TRUNCATE %s; SELECT pg_advisory_lock(%d);`, s.in("captured"), key)
			for _, m := range tables {
				if !m.InheritsTriggers {
					sql += s.trigger("capture", m.Name, "AFTER INSERT OR UPDATE OR DELETE", "ROW", "capture_legacy_write", fmt.Sprint(key))
				}
			}
			if err := s.exec(ctx, sql); err != nil {
				return err
			}
			shape, err = s.shape(ctx)
			return err
		})
	})
	return shape, err
}

// shape changes when rows move or come and go unseen, as by TRUNCATE, VACUUM FULL or ATTACH PARTITION, and when columns do.
func (s *session) shape(ctx context.Context) (string, error) {
	parts, err := s.texts(ctx, fmt.Sprintf(`
		SELECT oid || ' ' || relfilenode FROM pg_class WHERE oid IN (%[1]s)
		UNION ALL SELECT concat_ws(' ', oid, tgenabled) FROM pg_trigger WHERE tgrelid IN (%[1]s)
		UNION ALL SELECT concat_ws(' ', attname, atttypid, atttypmod) FROM pg_attribute WHERE attrelid = %[2]d AND attnum > 0
		ORDER BY 1`, s.source.family(), s.source.oid))
	return strings.Join(parts, ","), err
}

// stopCapture tidies up after a cutover that failed. If the lock does not come, the trigger stays, and does nothing.
func (s *session) stopCapture(ctx context.Context) {
	_ = s.transaction(ctx, pgx.ReadCommitted, func() error {
		if err := s.stall(ctx, `LOCK TABLE `+s.source.quoted+` IN ACCESS EXCLUSIVE MODE`); err != nil {
			return err
		}
		return s.alterTriggers(ctx, "capture_legacy_write", dropTrigger)
	})
}

// drain copies and verifies the captured rows, and returns how many there were.
func (s *session) drain(ctx context.Context) (captured int64, err error) {
	err = s.transaction(ctx, pgx.RepeatableRead, func() error {
		var changed bool
		if err := s.conn.QueryRow(ctx, `SELECT count(*), count(*) > count(tid) FROM `+s.in("captured")).Scan(&captured, &changed); err != nil {
			return err
		}
		if changed {
			return s.changedMeanwhile("rows were updated or deleted")
		}
		if captured == 0 {
			return nil
		}
		// Whatever the statistics say, nothing here may scan a whole table.
		if err := s.exec(ctx, `SET LOCAL enable_seqscan = off`); err != nil {
			return err
		}
		// In another partition the same address is another row. Looking at that too does no harm.
		rows := s.source.over(s.source.quoted, `ctid = ANY (ARRAY(SELECT tid FROM `+s.in("captured")+`))`)
		if err := s.insertMissing(ctx, rows, "NULL"); err != nil {
			return err
		}
		if err := s.compareTail(ctx, rows); err != nil {
			return err
		}
		return s.exec(ctx, `DELETE FROM `+s.in("captured")+`; RESET enable_seqscan`)
	})
	return captured, err
}

func (s *session) compareTail(ctx context.Context, rows string) error {
	var v Verification
	tags := s.in("tags")
	copied := `(SELECT t.* FROM ` + rows + ` r JOIN ` + tags + ` t ON t.tag = r.tag AND t.version = r.version)`
	err := s.compare(ctx, scope{rows, `(SELECT * FROM ` + s.in("events") + ` WHERE position = ANY (ARRAY(SELECT position FROM ` + copied + ` t)))`}, &v)
	if err == nil {
		err = s.noteDifferences(ctx, &v, fmt.Sprintf(`
			SELECT substr(tag, %[3]d) AS stream, version, position, 'is out of order in its stream' AS detail FROM %[1]s t
			WHERE position < (SELECT position FROM %[2]s WHERE tag = t.tag AND version < t.version ORDER BY version DESC LIMIT 1)
			   OR position > (SELECT position FROM %[2]s WHERE tag = t.tag AND version > t.version ORDER BY version LIMIT 1)`, copied, tags, len(stream.Prefix)+1))
	}
	if err != nil || v.Differences == 0 {
		return err
	}
	return s.verdict(&v, "nothing was switched; run the command again")
}

func (s *session) changedMeanwhile(what string) error {
	return fmt.Errorf("%w: %s in %s during the cutover, so nothing was switched; stop what does that, since it is refused after cutover, and run the command again",
		ErrDiffers, what, s.source.origin)
}
