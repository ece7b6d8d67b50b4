package migrate

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/stream"
)

const (
	differencesShown = 10
	verifyChunk      = 50_000
)

// Verify compares every field of every legacy row with its event, and every event's tags with the tags
// table, in both directions. It writes nothing. After cutover, events appended since have no row to match.
// It fails with [ErrDiffers], and the Report names the first differences.
func Verify(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart = false
	return withSession(ctx, pool, config, readOnly, func(s *session, ctx context.Context) error {
		if err := s.needState(); err != nil {
			return err
		}
		if err := s.resolve(ctx); err != nil {
			return err
		}
		if err := s.refusal(); err != nil {
			return err
		}
		return s.verify(ctx)
	})
}

func (s *session) verify(ctx context.Context) error {
	v := &Verification{}
	err := s.compareRows(ctx, v)
	if err == nil {
		s.progress("verifying tags", 0, 0)
		err = s.noteDifferences(ctx, v, s.tagDifferences())
	}
	if err == nil && !s.source.keepsPositions() {
		err = s.noteDifferences(ctx, v, s.orderDifferences())
	}
	if err != nil {
		return fmt.Errorf("verify %s: %w", s.source.quoted, err)
	}
	if s.report.Verification = v; v.Differences == 0 {
		return nil
	}
	remedy := "if rows are only missing from the log, catch up with " + s.command("run") + "; otherwise copy afresh with " + s.restartAdvice()
	if s.state.cutOver {
		remedy = "one side was changed after cutover, with its guard switched off; compare both with a backup"
	}
	return fmt.Errorf("%w, first at %v; %s", ErrDiffers, v.First[0], remedy)
}

// compareRows works through ranges of positions where an index allows, so that no statement runs long.
func (s *session) compareRows(ctx context.Context, v *Verification) error {
	history := int64(math.MaxInt64)
	if s.state.cutOver {
		if err := s.conn.QueryRow(ctx, `SELECT position_floor FROM `+s.in("store")).Scan(&history); err != nil {
			return err
		}
	}
	if !s.source.ranged() {
		s.progress("verifying", 0, 0)
		return s.compareRange(ctx, v, "true", history)
	}
	above := "true"
	for {
		s.progress("verifying", v.Rows, s.state.Total)
		var end *int64
		err := s.conn.QueryRow(ctx, fmt.Sprintf(`SELECT (SELECT position FROM %s WHERE %s AND position <= %d ORDER BY position OFFSET %d LIMIT 1)`,
			s.in("events"), above, history, verifyChunk-1)).Scan(&end)
		if err != nil {
			return err
		}
		if end == nil {
			err := s.compareRange(ctx, v, "("+above+" OR position IS NULL)", history)
			s.progress("verifying", v.Rows, v.Rows)
			return err
		}
		if err := s.compareRange(ctx, v, fmt.Sprintf("%s AND position <= %d", above, *end), history); err != nil {
			return err
		}
		above = fmt.Sprint("position > ", *end)
	}
}

func (s *session) compareRange(ctx context.Context, v *Verification, within string, history int64) error {
	rows := fmt.Sprintf(`(SELECT true AS found, * FROM %s source WHERE %s)`, s.source.rows, within)
	events := fmt.Sprintf(`(SELECT * FROM %s WHERE %s AND position <= %d)`, s.in("events"), within, history)
	pairs := s.pairs(rows, events)

	var inTable, differing, repeated int64
	err := s.conn.QueryRow(ctx, `
		SELECT count(found), count(detail), count(event) - (SELECT count(*) FROM `+events+` e) FROM (`+pairs+`) pairs`).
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

// pairs joins rows and events. A pair's detail is NULL where they agree.
func (s *session) pairs(rows, events string) string {
	match, oldPosition, renumbered := `e.position = r.position`, `NULL`, ``
	if !s.source.keepsPositions() {
		match = `e.tags[1] = r.tag AND e.versions[1] = r.version`
	}
	if s.source.Renumber {
		renumbered = `LEFT JOIN ` + s.in("renumbered") + ` n ON n.position = e.position`
		oldPosition = `CASE WHEN n.position IS NULL OR n.old_position IS DISTINCT FROM r.position THEN 'old position' END`
	}
	return fmt.Sprintf(`
		SELECT r.found, e.position AS event, coalesce(r.stream, substr(e.tags[1], %d)) AS stream,
		       coalesce(r.version, e.versions[1]) AS version, coalesce(e.position, r.position) AS position,
		       CASE WHEN e.position IS NULL THEN 'missing from the log'
		            WHEN r.found IS NULL THEN 'not in the table'
		            ELSE 'differs in ' || nullif(concat_ws(', ',
		                CASE WHEN e.tags IS DISTINCT FROM ARRAY[r.tag] THEN 'stream' END,
		                CASE WHEN e.versions IS DISTINCT FROM ARRAY[r.version::bigint] THEN 'version' END,
		                CASE WHEN e.type IS DISTINCT FROM r.type THEN 'type' END,
		                CASE WHEN e.data IS DISTINCT FROM r.data THEN 'data' END,
		                CASE WHEN e.metadata IS DISTINCT FROM r.metadata THEN 'metadata' END,
		                CASE WHEN e.id IS DISTINCT FROM r.id THEN 'id' END,
		                CASE WHEN e.occurred_at IS DISTINCT FROM r.occurred_at THEN 'occurred_at' END,
		                CASE WHEN e.recorded_at <> r.recorded_at THEN 'recorded_at' END,
		                CASE WHEN e.extra::text IS DISTINCT FROM r.extra::text THEN 'extra' END,
		                %s), '')
		       END AS detail
		FROM %s r FULL JOIN %s e ON %s %s`, len(stream.Prefix)+1, oldPosition, rows, events, match, renumbered)
}

func (s *session) tagDifferences() string {
	return fmt.Sprintf(`
		SELECT regexp_replace(tag, '^%s', '') AS stream, coalesce(e.version, t.version) AS version, position,
		       format(CASE WHEN t.type IS NULL THEN 'the tags table lacks the tag %%s'
		                   WHEN e.type IS NULL THEN 'the tags table has a tag %%s that no event has there'
		                   ELSE 'the tags table has another version or type for the tag %%s' END, to_json(tag)) AS detail
		FROM (SELECT position, type, unnest(tags) AS tag, unnest(versions) AS version FROM %s) e
		FULL JOIN %s t USING (tag, position)
		WHERE (e.type, e.version) IS DISTINCT FROM (t.type, t.version)`, stream.Prefix, s.in("events"), s.in("tags"))
}

// orderDifferences finds a row that got its position after a later version of its stream had been copied.
func (s *session) orderDifferences() string {
	return fmt.Sprintf(`
		SELECT substr(tag, %d) AS stream, version, position, 'stands after a later version' AS detail
		FROM (SELECT *, lead(position) OVER (PARTITION BY tag ORDER BY version) AS next FROM %s WHERE version IS NOT NULL) t
		WHERE position > next`, len(stream.Prefix)+1, s.in("tags"))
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
	if room := differencesShown - len(v.First); room > 0 {
		rows, err := s.examples(ctx, query, `position, stream, version`, room)
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			return fmt.Errorf("%w: the table changed during the comparison; stop its writers, and try again", ErrBusy)
		}
		v.First = append(v.First, rows...)
	}
	v.Differences += n
	return nil
}
