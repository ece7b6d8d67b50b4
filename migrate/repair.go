package migrate

import (
	"context"
	"fmt"
	"math"

	"github.com/tributary/tributary/internal/stream"
)

const stale = "pg_temp.tributary_stale"

// reconcile verifies the copy up to its checkpoint. Where a range differs, it repairs it and compares
// again in the same snapshot, so the table's writers cannot get in between. It returns the number of
// events whose rows had been updated or deleted.
func (s *session) reconcile(ctx context.Context) (changed int64, err error) {
	var v, repaired Verification
	err = s.verify(ctx, s.state.checkpoint, math.MaxInt64, &v, func(ctx context.Context, sc scope, v *Verification) error {
		var first Verification
		if err := s.compare(ctx, sc, &first); err != nil || first.Differences == 0 {
			v.Rows += first.Rows
			return err
		}
		if err := s.repair(ctx, sc, &repaired); err != nil {
			return err
		}
		return s.compare(ctx, sc, v)
	})
	if repaired.Differences > 0 {
		s.report.Warnings = append(filter(s.report.Warnings, func(f Finding) bool { return f.Code != "repaired" }), Finding{
			Code: "repaired", Message: "rows were updated or deleted after they were copied, and the copy has been repaired",
			Remedy: "make sure that nothing needs to change rows after cutover, when that is refused",
			Rows:   repaired.Differences, Examples: repaired.First,
		})
	}
	if err != nil {
		return 0, err
	}
	return repaired.Differences, s.verdict(&v, "copy afresh with "+s.restartAdvice())
}

// repair removes the scope's events that do not match a row, and adds the rows that the log then lacks.
func (s *session) repair(ctx context.Context, sc scope, repaired *Verification) error {
	err := s.exec(ctx, fmt.Sprintf(`
		CREATE TABLE %[1]s AS SELECT DISTINCT * FROM (%[2]s) pairs WHERE detail IS NOT NULL AND event IS NOT NULL;
		CREATE INDEX ON %[1]s (stream, version);
		ANALYZE %[1]s;
		SET LOCAL tributary.discard = on;
		WITH events AS (DELETE FROM %[3]s WHERE position IN (SELECT event FROM %[1]s) RETURNING position, tags),
		     late AS (DELETE FROM %[4]s WHERE position IN (SELECT event FROM %[1]s) RETURNING position, tag),
		     tags AS (DELETE FROM %[5]s WHERE (position, tag) IN (SELECT position, unnest(tags) FROM events UNION ALL TABLE late)),
		     renumbered AS (DELETE FROM %[6]s WHERE position IN (SELECT event FROM %[1]s)),
		     returned AS (DELETE FROM %[7]s WHERE position IN (SELECT event FROM %[1]s))
		UPDATE %[8]s SET copied = copied - (SELECT count(*) FROM events), total = total - (SELECT count(*) FROM events)`,
		stale, s.pairs(sc), s.in("events"), s.in("late_tags"), s.in("tags"), s.in("renumbered"), s.in("returned"), s.in("backfill")))
	if err == nil {
		err = s.noteDifferences(ctx, repaired, `TABLE `+stale)
	}
	if err == nil {
		err = s.insertMissing(ctx, sc.rows, `(SELECT min(event) FROM `+stale+` old WHERE old.stream = r.stream AND old.version = r.version)`)
	}
	if err != nil {
		return err
	}
	return s.exec(ctx, `DROP TABLE `+stale)
}

func (s *session) insertMissing(ctx context.Context, rows, former string) error {
	if err := s.makeRoom(ctx, rows); err != nil {
		return err
	}
	_, _, err := s.insert(ctx, s.missingRows(rows, former))
	return err
}

// formerPrefix replaces the prefix of a stream tag on an event that has lost its place in that stream.
const formerPrefix = "former-stream:"

// makeRoom handles the events that a rollback left in the log, where the table has since given their
// versions to other rows. The table is the truth, so such an event leaves that stream. It stays in the log.
func (s *session) makeRoom(ctx context.Context, rows string) error {
	if !s.state.left {
		return nil
	}
	if err := s.exec(ctx, `SET tributary.discard = on`); err != nil {
		return err
	}
	displaced, err := s.texts(ctx, fmt.Sprintf(`
		WITH displaced AS (
			SELECT t.tag, t.position
			FROM %[1]s JOIN %[2]s e USING (position) JOIN %[3]s t ON t.position = e.position AND t.tag = ANY (e.tags)
			WHERE digest IS NULL AND EXISTS (
				SELECT FROM %[4]s r WHERE r.tag = t.tag AND r.version <= t.version AND NOT EXISTS (
					SELECT FROM %[3]s earlier WHERE earlier.tag = r.tag AND earlier.version = r.version
					AND earlier.position NOT IN (SELECT position FROM %[1]s WHERE digest IS NULL)))
		), retagged AS (
			UPDATE %[3]s SET tag = '%[5]s' || substr(tag, %[6]d), version = NULL WHERE (tag, position) IN (TABLE displaced)
		)
		UPDATE %[2]s e SET (tags, versions) = (
			SELECT array_agg(CASE WHEN gone THEN '%[5]s' || substr(tag, %[6]d) ELSE tag END ORDER BY gone, place),
			       coalesce(array_agg(version ORDER BY place) FILTER (WHERE NOT gone AND version IS NOT NULL), '{}')
			FROM unnest(e.tags, e.versions) WITH ORDINALITY own(tag, version, place), LATERAL (SELECT (tag, e.position) IN (TABLE displaced) AS gone) g)
		WHERE position IN (SELECT position FROM displaced) RETURNING position::text`,
		s.in("returned"), s.in("events"), s.in("tags"), rows, formerPrefix, len(stream.Prefix)+1))
	if len(displaced) > 0 {
		s.warn("displaced", "the table has reused the versions of events that the rollback left in the log, so those have left their streams",
			"find them by their new tags, which begin with "+formerPrefix)
	}
	return err
}
