package migrate

import (
	"context"
	"fmt"
	"time"

	"github.com/tributary/tributary/internal/backoff"
)

const staged = "pg_temp.tributary_staged"

// copy brings the rows that are there now into the log, in batches. They never leave the server.
//
// Where an index serves the positions, it walks them from the checkpoint, and leaves rows that commit
// late to reconcile. Otherwise it stages the rows that the log lacks in a temporary table.
func (s *session) copy(ctx context.Context) error {
	var err error
	if s.source.ranged() {
		err = s.copyByIndex(ctx)
	} else {
		err = s.copyStaged(ctx)
	}
	if err != nil {
		return fmt.Errorf("copy %s: %w", s.source.origin, err)
	}
	return nil
}

func (s *session) copyByIndex(ctx context.Context) error {
	// A fixed end lets the pass finish, however fast the writers are.
	var end int64
	if err := s.conn.QueryRow(ctx, `SELECT coalesce(max(position), 0) FROM `+s.source.rows+` source`).Scan(&end); err != nil {
		return err
	}
	rows := fmt.Sprintf(`(SELECT * FROM %s source WHERE position > %d AND position <= %d)`, s.source.rows, s.state.checkpoint, end)
	if err := s.makeRoom(ctx, rows); err != nil {
		return err
	}
	return s.copyBatches(ctx, `(SELECT position AS target, * FROM `+rows+` source)`)
}

func (s *session) copyStaged(ctx context.Context) error {
	s.progress("staging", 0, 0)
	if err := s.makeRoom(ctx, s.source.rows); err != nil {
		return err
	}
	result, err := s.conn.Exec(ctx, `CREATE TABLE `+staged+` AS `+s.missingRows(s.source.rows, "NULL"))
	if err == nil && result.RowsAffected() > 0 {
		if err = s.exec(ctx, `CREATE INDEX ON `+staged+` (target); ANALYZE `+staged+` (target)`); err == nil {
			err = s.copyBatches(ctx, staged)
		}
	}
	if err != nil {
		return err
	}
	return s.exec(ctx, `DROP TABLE `+staged)
}

// missingRows selects those of some rows that the log lacks, each with the position that it gets as target.
// Where positions are not kept, former is SQL for a position that the row had in the log before.
func (s *session) missingRows(rows, former string) string {
	if s.source.keepsPositions() {
		return fmt.Sprintf(`(SELECT position AS target, * FROM %s r WHERE NOT EXISTS (SELECT FROM %s e WHERE e.position = r.position))`, rows, s.in("events"))
	}
	// A row's place is the greatest in its stream so far, so no row overtakes an earlier version.
	place := `recorded_at`
	if s.source.Renumber {
		place = fmt.Sprintf(`coalesce(position, %d)`, int64(lastPosition))
	}
	return fmt.Sprintf(`(
		SELECT coalesce(%s, %d + row_number() OVER (ORDER BY place NULLS FIRST, version, stream)) AS target, *
		FROM (SELECT *, max(%s) OVER (PARTITION BY stream ORDER BY version) AS place FROM %s source) r
		WHERE NOT EXISTS (SELECT FROM %s t WHERE t.tag = r.tag AND t.version = r.version))`,
		former, s.state.checkpoint, place, rows, s.in("tags"))
}

func (s *session) copyBatches(ctx context.Context, from string) error {
	pace := s.newPacer()
	s.progress("copying", s.state.Copied, s.state.Total)
	for after := int64(0); ; {
		size, last, err := s.insert(ctx, fmt.Sprintf(`(SELECT * FROM %s r WHERE target > %d ORDER BY target LIMIT %d)`, from, after, s.config.BatchSize))
		if err != nil {
			return err
		}
		s.progress("copying", s.state.Copied, s.state.Total)
		if err := pace(ctx, size); err != nil || size < s.config.BatchSize {
			return err
		}
		after = last
	}
}

// insert stores rows at their targets. It is one statement, so it commits with its checkpoint.
// A row that fails a check gets no type, which the log refuses.
func (s *session) insert(ctx context.Context, rows string) (size int, last int64, err error) {
	checks := s.source.soloChecks()
	if s.wantsView() {
		checks = append(checks, s.source.viewChecks()...)
	}
	st := s.state
	err = s.conn.QueryRow(ctx, fmt.Sprintf(`
		WITH batch AS MATERIALIZED (
			SELECT target, position, version, id, data, metadata, extra, verbatim, occurred_at, recorded_at, %s AS tags,
			       CASE WHEN target BETWEEN 1 AND %d AND %s IS NULL THEN type END AS type
			FROM %s r
		), events AS (
			INSERT INTO %s (position, id, type, tags, versions, data, metadata, extra, verbatim, occurred_at, recorded_at)
			SELECT target, id, type, tags, ARRAY[version], data, metadata, extra, verbatim, occurred_at, coalesce(recorded_at, now()) FROM batch
		), tags AS (
			INSERT INTO %s (tag, version, position, type) SELECT unnest(tags), unnest(ARRAY[version]), target, type FROM batch
		), renumbered AS (
			INSERT INTO %s (position, old_position) SELECT target, position FROM batch WHERE %t
		)
		UPDATE %s SET checkpoint = greatest(checkpoint, last), copied = copied + size, total = greatest(total, copied + size)
		FROM (SELECT count(*) AS size, coalesce(max(target), 0) AS last FROM batch) summary
		RETURNING size, last, checkpoint, copied, total`,
		s.tagsOfRow(), int64(lastPosition), firstFailure(checks), rows,
		s.in("events"), s.in("tags"), s.in("renumbered"), s.source.Renumber, s.in("backfill"))).
		Scan(&size, &last, &st.checkpoint, &st.Copied, &st.Total)
	return size, last, err
}

// newPacer returns a function to call after each batch. It keeps to the rate, but never while holding locks.
func (s *session) newPacer() func(ctx context.Context, rows int) error {
	last := time.Now()
	return func(ctx context.Context, rows int) error {
		if s.config.MaxRate > 0 && !s.inTransaction() {
			if err := backoff.Sleep(ctx, time.Duration(rows)*time.Second/time.Duration(s.config.MaxRate)-time.Since(last)); err != nil {
				return err
			}
			last = time.Now()
		}
		return s.yieldToCutover(ctx)
	}
}
