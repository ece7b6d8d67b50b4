package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Building an index after a large copy is several times faster than growing it. The statements that
// build them again are stored with the checkpoint, so a run that is killed leaves them to the next.

// deferIndexesFrom is the number of rows from which that pays.
const deferIndexesFrom = 50_000

// deferIndexes drops the empty log's indexes, but for the one on positions.
func (s *session) deferIndexes(ctx context.Context) error {
	if s.state.checkpoint > 0 || s.state.unindexed || s.state.Total < deferIndexesFrom {
		return nil
	}
	return s.qualified(ctx, func() error {
		var drop string
		err := s.conn.QueryRow(ctx, `
			WITH indexes AS (
				SELECT CASE WHEN c.oid IS NULL THEN format('DROP INDEX %s;', indexrelid::regclass)
				            ELSE format('ALTER TABLE %s DROP CONSTRAINT %I;', indrelid::regclass, conname) END AS drop,
				       CASE WHEN c.oid IS NULL THEN pg_get_indexdef(indexrelid) || ';'
				            ELSE format('ALTER TABLE %s ADD CONSTRAINT %I %s;', indrelid::regclass, conname, pg_get_constraintdef(c.oid)) END AS build
				FROM pg_index LEFT JOIN pg_constraint c ON conindid = indexrelid AND conrelid = indrelid
				WHERE indrelid = $1::regclass AND NOT indisprimary OR indrelid = $2::regclass)
			UPDATE `+s.in("backfill")+` SET deferred_indexes = (SELECT string_agg(build, '') FROM indexes)
			RETURNING (SELECT string_agg(drop, '') FROM indexes)`, s.in("events"), s.in("tags")).Scan(&drop)
		if err != nil {
			return err
		}
		s.state.unindexed = true
		return s.exec(ctx, drop)
	})
}

func (s *session) buildIndexes(ctx context.Context) error {
	if !s.state.unindexed {
		return nil
	}
	s.progress("indexing", 0, 0)
	err := s.transaction(ctx, pgx.ReadCommitted, func() error {
		var build string
		if err := s.conn.QueryRow(ctx, `SELECT deferred_indexes FROM `+s.in("backfill")).Scan(&build); err != nil {
			return err
		}
		return s.exec(ctx, build+`UPDATE `+s.in("backfill")+` SET deferred_indexes = NULL`)
	})
	if err != nil {
		return fmt.Errorf("index the log: %w", err)
	}
	s.state.unindexed = false
	return nil
}
