package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Checkpoint translates the last legacy position that a reader has handled into the position to read
// after in the Config's Schema. Where positions were kept it is the same. After renumbering or a bridge, the reader
// may see some events again, but misses none. Where the log has several tables, the Config's Table says whose
// position it is.
//
// It fails with [ErrUsage] before a switch, and where the table had no positions.
func Checkpoint(ctx context.Context, pool *pgxpool.Pool, config Config, old int64) (dcb.Position, error) {
	var position int64
	_, err := perform(ctx, pool, config, readOnly, func(c *call) (err error) {
		if err := c.needState(); err != nil {
			return err
		}
		m, owns := &c.members[0], ""
		if c.config.Table != "" {
			if m, err = namedMember(ctx, c); err != nil {
				return err
			}
		}
		if len(c.members) > 1 {
			owns = c.members.Owns(*m, "tag")
		}
		switch {
		case len(c.members) > 1 && c.config.Table == "":
			return fmt.Errorf("%w: the log has several tables; name the reader's with --table", ErrUsage)
		case m.Mapping.Fields[source.FieldPosition] == "":
			return fmt.Errorf("%w: %s had no global position, so there is nothing to translate; read from position 0",
				ErrUsage, m.Table)
		case !c.cutOver() && !m.Followed:
			return fmt.Errorf("%w: positions are not final yet; run backfill bridge or cutover first", ErrUsage)
		case m.Mapping.Renumber:
			position, err = mirror.Translate(ctx, c.Env, owns, old)
		default:
			position = old
		}
		return err
	})
	return dcb.Position(position), err
}
