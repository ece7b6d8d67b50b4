package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
)

// Checkpoint translates the last legacy position that a reader has handled into the position to read
// after in the Config's Schema. Where positions were kept it is the same. After renumbering, the reader
// may see some events again, but misses none.
//
// It fails with [ErrUsage] before cutover, and where the table had no positions.
func Checkpoint(ctx context.Context, pool *pgxpool.Pool, config Config, old int64) (dcb.Position, error) {
	position := dcb.Position(old)
	_, err := withSession(ctx, pool, config, readOnly, func(s *session, ctx context.Context) error {
		if err := s.needState(); err != nil {
			return err
		}
		switch {
		case s.state.mapping.Fields[FieldPosition] == "":
			return fmt.Errorf("%w: %s had no global position, so there is nothing to translate; read from position 0", ErrUsage, s.state.table)
		case !s.state.cutOver:
			return fmt.Errorf("%w: positions are not final yet; run backfill cutover first", ErrUsage)
		case !s.state.mapping.Renumber:
			return nil
		}
		// Of several rows at the checkpoint itself, the reader may have handled only one.
		return s.conn.QueryRow(ctx, fmt.Sprintf(`
			SELECT coalesce(min(position) - 1, (SELECT max(position) FROM %[1]s), 0) FROM %[1]s
			WHERE old_position IS NULL OR old_position > $1
			   OR old_position = $1 AND (SELECT count(*) FROM %[1]s WHERE old_position = $1) > 1`, s.in("renumbered")),
			old).Scan(&position)
	})
	if err != nil {
		return 0, err
	}
	return position, nil
}
