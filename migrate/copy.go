package migrate

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
)

const staged = "pg_temp.tributary_staged"

// copy brings the rows that the log lacks into it. They never leave the server.
//
// Where an index serves the positions, it walks them from the checkpoint. Whatever is then missing is
// staged in a temporary table: rows that committed late, or every row where there is no such index.
func (s *session) copy(ctx context.Context) error {
	var err error
	if s.source.ranged() {
		err = s.copyBatches(ctx, `(SELECT position AS target, * FROM `+s.source.rows+` source)`, s.state.checkpoint)
	}
	if err == nil {
		err = s.copyMissing(ctx)
	}
	if sqlstate.Is(err, sqlstate.ClassIntegrity) {
		return fmt.Errorf("%w: a row of %s has changed since it was checked or copied (%w); copy it afresh with %s",
			ErrDiffers, s.source.quoted, err, s.restartAdvice())
	}
	if err != nil {
		return fmt.Errorf("copy %s: %w", s.source.quoted, err)
	}
	return nil
}

func (s *session) restartAdvice() string {
	return s.command("run") + " --restart and the flags of the first run"
}

func (s *session) copyMissing(ctx context.Context) error {
	if !s.source.ranged() {
		s.progress("staging", 0, 0)
	}
	result, err := s.conn.Exec(ctx, `CREATE TABLE `+staged+` AS `+s.missingRows())
	if err == nil && result.RowsAffected() > 0 {
		if err = s.exec(ctx, `CREATE INDEX ON `+staged+` (target); ANALYZE `+staged+` (target)`); err == nil {
			err = s.copyBatches(ctx, staged, 0)
		}
	}
	if err != nil {
		return err
	}
	return s.exec(ctx, `DROP TABLE `+staged)
}

// missingRows selects the rows that the log lacks, each with the position that it gets as target.
func (s *session) missingRows() string {
	src := s.source
	if src.keepsPositions() {
		return fmt.Sprintf(`SELECT position AS target, * FROM %s source WHERE NOT EXISTS (SELECT FROM %s e WHERE e.position = source.position)`,
			src.rows, s.in("events"))
	}
	// A row's place is the greatest in its stream so far, so no row overtakes an earlier version.
	place := `recorded_at`
	if src.Renumber {
		place = fmt.Sprintf(`coalesce(position, %d)`, int64(lastPosition))
	}
	return fmt.Sprintf(`
		SELECT %d + row_number() OVER (ORDER BY place NULLS FIRST, version, stream) AS target, *
		FROM (SELECT *, max(%s) OVER (PARTITION BY stream ORDER BY version) AS place FROM %s source) placed
		WHERE NOT EXISTS (SELECT FROM %s t WHERE t.tag = placed.tag AND t.version = placed.version)`,
		s.state.checkpoint, place, src.rows, s.in("tags"))
}

// copyBatches copies a relation's rows above a target position. A batch is one statement, so it commits with its checkpoint.
func (s *session) copyBatches(ctx context.Context, from string, after int64) error {
	statement := fmt.Sprintf(`
		WITH batch AS MATERIALIZED (
			SELECT * FROM %s rows WHERE target > $1::bigint ORDER BY target LIMIT $2
		), events AS (
			INSERT INTO %s (position, id, type, tags, versions, data, metadata, extra, occurred_at, recorded_at)
			SELECT target, id, type, ARRAY[tag], ARRAY[version], data, metadata, extra, occurred_at, coalesce(recorded_at, now()) FROM batch
		), tags AS (
			INSERT INTO %s (tag, position, type, version) SELECT tag, target, type, version FROM batch
		), renumbered AS (
			INSERT INTO %s (position, old_position) SELECT target, position FROM batch WHERE %t
		)
		UPDATE %s SET checkpoint = greatest(checkpoint, last), copied = copied + size
		FROM (SELECT count(*) AS size, coalesce(max(target), 0) AS last FROM batch) summary
		RETURNING size, last, checkpoint, copied`,
		from, s.in("events"), s.in("tags"), s.in("renumbered"), s.source.Renumber, s.in("backfill"))

	st := s.state
	s.progress("copying", st.Copied, st.Total)
	for size := s.config.BatchSize; size == s.config.BatchSize; {
		if err := s.conn.QueryRow(ctx, statement, after, s.config.BatchSize).Scan(&size, &after, &st.checkpoint, &st.Copied); err != nil {
			return err
		}
		s.progress("copying", st.Copied, st.Total)
	}
	return nil
}
