package migrate

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/stream"
)

const differencesShown = 10

// scope is some legacy rows and the events that should match them, as two subqueries.
type scope struct{ rows, events string }

// rowDigest covers all of the mapped row r.
const rowDigest = `sha256(convert_to(ROW(r.tag, r.version, r.type, r.data, r.metadata, r.id, r.occurred_at, r.recorded_at, r.extra, r.verbatim, r.position)::text, 'UTF8'))`

func (s *session) compare(ctx context.Context, sc scope, v *Verification) error {
	pairs := s.pairs(sc)
	var inTable, differing, repeated int64
	err := s.conn.QueryRow(ctx, `
		SELECT count(found), count(detail), count(event) - (SELECT count(*) FROM `+s.copies(sc)+` e) FROM (`+pairs+`) pairs`).
		Scan(&inTable, &differing, &repeated)
	v.Rows += inTable
	if err == nil && differing > 0 {
		err = s.addDifferences(ctx, v, differing, `SELECT * FROM (`+pairs+`) pairs WHERE detail IS NOT NULL`)
	}
	if err == nil && repeated > 0 {
		err = s.addDifferences(ctx, v, repeated, `
			SELECT min(stream) AS stream, min(version) AS version, event AS position, count(*) || ' rows of the table match this one event' AS detail
			FROM (`+pairs+`) pairs WHERE event IS NOT NULL GROUP BY event HAVING count(*) > 1`)
	}
	return err
}

// copies is the scope's events without those that a rollback left in the log, and with the digests of those it returned.
func (s *session) copies(sc scope) string {
	if !s.state.returned {
		return `(SELECT *, NULL::bytea AS digest FROM ` + sc.events + ` e)`
	}
	return `(SELECT e.*, digest FROM ` + sc.events + ` e LEFT JOIN ` + s.in("returned") + ` USING (position) WHERE reason IS NULL)`
}

// pairs joins rows and events. A pair's detail is NULL where they agree.
func (s *session) pairs(sc scope) string {
	match, oldPosition, renumbered := `e.position = r.position`, `NULL`, ``
	if !s.source.keepsPositions() {
		match = `e.tags[1] = r.tag AND e.versions[1] = r.version`
	}
	if s.source.Renumber {
		renumbered = `LEFT JOIN ` + s.in("renumbered") + ` n ON n.position = e.position`
		oldPosition = `CASE WHEN n.position IS NULL OR n.old_position IS DISTINCT FROM r.position THEN 'old position' END`
	}
	sameTags := `cardinality(e.tags) = 1`
	if len(s.rules) > 0 {
		sameTags = `(SELECT got @> want AND got <@ want FROM (
			SELECT e.tags || ARRAY(SELECT tag FROM ` + s.in("late_tags") + ` late WHERE late.position = e.position) AS got,
			       ` + s.tagsOfRow() + ` AS want OFFSET 0) sets)`
	}
	return fmt.Sprintf(`
		SELECT r.found, e.position AS event, coalesce(r.stream, substr(e.tags[1], %d)) AS stream,
		       coalesce(r.version, e.versions[1]) AS version, coalesce(e.position, r.position) AS position,
		       CASE WHEN e.position IS NULL THEN 'missing from the log'
		            WHEN r.found IS NULL THEN 'not in the table'
		            WHEN e.digest IS NOT NULL THEN CASE WHEN e.digest <> %s THEN 'differs from the row that the rollback wrote' END
		            ELSE 'differs in ' || nullif(concat_ws(', ',
		                CASE WHEN e.tags[1] IS DISTINCT FROM r.tag THEN 'stream' END,
		                CASE WHEN e.versions IS DISTINCT FROM ARRAY[r.version::bigint] THEN 'version' END,
		                CASE WHEN e.type IS DISTINCT FROM r.type THEN 'type' END,
		                CASE WHEN e.data IS DISTINCT FROM r.data THEN 'data' END,
		                CASE WHEN e.metadata IS DISTINCT FROM r.metadata THEN 'metadata' END,
		                CASE WHEN e.id IS DISTINCT FROM r.id THEN 'id' END,
		                CASE WHEN e.occurred_at IS DISTINCT FROM r.occurred_at THEN 'occurred_at' END,
		                CASE WHEN e.recorded_at <> r.recorded_at THEN 'recorded_at' END,
		                CASE WHEN e.extra::text IS DISTINCT FROM r.extra::text THEN 'extra' END,
		                CASE WHEN e.verbatim IS DISTINCT FROM r.verbatim THEN 'verbatim' END,
		                CASE WHEN NOT %s THEN 'tags' END,
		                %s), '')
		       END AS detail
		FROM (SELECT true AS found, * FROM %s source) r FULL JOIN %s e ON %s %s`,
		len(stream.Prefix)+1, rowDigest, sameTags, oldPosition, sc.rows, s.copies(sc), match, renumbered)
}

// compareIndex checks the tags table against the events, and that versions rise with positions.
func (s *session) compareIndex(ctx context.Context, v *Verification) error {
	s.progress("verifying tags", 0, 0)
	err := s.noteDifferences(ctx, v, fmt.Sprintf(`
		SELECT regexp_replace(tag, '^%s', '') AS stream, coalesce(e.version, t.version) AS version, position,
		       format(CASE WHEN t.type IS NULL THEN 'the tags table lacks the tag %%s'
		                   WHEN e.type IS NULL THEN 'the tags table has a tag %%s that no event has there'
		                   ELSE 'the tags table has another version or type for the tag %%s' END, to_json(tag)) AS detail
		FROM (SELECT position, type, unnest(tags) AS tag, unnest(versions) AS version FROM %[2]s
		      UNION ALL SELECT position, type, tag, NULL FROM %[3]s JOIN %[2]s USING (position)) e
		FULL JOIN %[4]s t USING (tag, position)
		WHERE (e.type, e.version) IS DISTINCT FROM (t.type, t.version)`, stream.Prefix, s.in("events"), s.in("late_tags"), s.in("tags")))
	if err != nil {
		return err
	}
	return s.noteDifferences(ctx, v, fmt.Sprintf(`
		SELECT substr(tag, %d) AS stream, version, position, 'stands after a later version' AS detail
		FROM (SELECT *, lead(position) OVER (PARTITION BY tag ORDER BY version) AS next FROM %s WHERE version IS NOT NULL) t
		WHERE position > next`, len(stream.Prefix)+1, s.in("tags")))
}

// noteDifferences counts each row of a query as a difference.
func (s *session) noteDifferences(ctx context.Context, v *Verification, query string) error {
	var n int64
	if err := s.conn.QueryRow(ctx, `SELECT count(*) FROM (`+query+`) differences`).Scan(&n); err != nil || n == 0 {
		return err
	}
	return s.addDifferences(ctx, v, n, query)
}

func (s *session) addDifferences(ctx context.Context, v *Verification, n int64, query string) error {
	v.Differences += n
	room := differencesShown - len(v.First)
	if room == 0 {
		return nil
	}
	rows, err := s.examples(ctx, query, `position, stream, version`, room)
	v.First = append(v.First, rows...)
	return err
}

// verdict reports a comparison, and fails if it found anything.
func (s *session) verdict(v *Verification, remedy string) error {
	if s.report.Verification = v; v.Differences == 0 {
		return nil
	}
	return fmt.Errorf("%w, first at %v; %s", ErrDiffers, v.First[0], remedy)
}
