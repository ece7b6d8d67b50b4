package schema

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
)

// Explain is [sqlstate.Explain] for the statements on a log that has been opened. What such a statement misses was
// there before, so the error becomes an ErrMismatch that points to a restore.
func Explain(err error) error {
	switch {
	case errors.Is(err, ErrMismatch):
		return err
	case sqlstate.Is(err, notWithCitus):
		return explainCitus(err)
	case sqlstate.Is(err, sqlstate.NotWhole), vanished(err):
		return fmt.Errorf("%w: %w; most likely the log is being restored from a dump, or has been dropped; "+
			"once the restore has ended without errors, start this again", ErrMismatch, err)
	}
	return sqlstate.Explain(err)
}

func vanished(err error) bool {
	if pgErr, _ := errors.AsType[*pgconn.PgError](err); sqlstate.Is(err, sqlstate.Internal) {
		// The object went while the statement ran. The server does not translate these messages.
		return strings.HasPrefix(pgErr.Message, "cache lookup failed") ||
			strings.HasPrefix(pgErr.Message, "could not open relation") ||
			strings.HasSuffix(pgErr.Message, "does not exist")
	}
	return sqlstate.Is(err, sqlstate.NoDatabase, sqlstate.NoSchema, sqlstate.NoTable, sqlstate.NoColumn,
		sqlstate.NoFunction, sqlstate.NoObject)
}

func (n Name) halfRestored() error {
	return fmt.Errorf("%w: schema %q is half restored; wait until the restore has ended, or repeat it if it failed; "+
		"if it failed for events and tags from different moments, SELECT %s; "+
		"if its rows came by other means, such as logical replication, and are all there, "+
		"run REFRESH MATERIALIZED VIEW %s", ErrMismatch, n, n.Qualify("mend_tags()"), n.Qualify("restored"))
}
