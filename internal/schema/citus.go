package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
)

// notWithCitus is raised for what a distributed log cannot do. Its message gives the next step.
const notWithCitus sqlstate.Code = "TR011"

// firstDistributable is the first version whose functions find the events of a distributed schema.
const firstDistributable = 8

const distributedSQL = `
SELECT EXISTS (SELECT FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
               JOIN pg_catalog.pg_dist_partition ON logicalrelid = c.oid
               WHERE nspname = $1::text AND relname IN ('gate', 'store', 'events', 'tags', 'late_tags', 'tag_rules',
                                                        'consumers'))`

// inspectCitus fails with ErrMismatch if Citus has the log in a way that is not supported.
func (s *State) inspectCitus(ctx context.Context, db Querier) error {
	err := db.QueryRow(ctx, distributedSQL, string(s.name)).Scan(&s.Distributed)
	switch {
	case err != nil || !s.Distributed:
		return err
	case s.Version < firstDistributable:
		return fmt.Errorf("%w: schema %q is distributed by Citus, which does not work at its version, %d; "+
			"take it out with pg_dump, restore that, and call migrations.Up", ErrMismatch, s.name, s.Version)
	case s.installedAs != s.name:
		// Its functions look elsewhere until Up has mended them.
		return nil
	}
	return explainCitus(db.QueryRow(ctx, `SELECT `+s.name.Qualify("is_distributed()")).Scan(new(bool)))
}

func (n Name) needsOneServer() error {
	return fmt.Errorf("%w: schema %q is distributed by Citus, and this needs the log on one server; "+
		"SELECT %s, run this again, and then SELECT %s",
		ErrMismatch, n, n.Qualify("undistribute()"), n.Qualify("distribute()"))
}

func explainCitus(err error) error {
	if pgErr, _ := errors.AsType[*pgconn.PgError](err); sqlstate.Is(err, notWithCitus) {
		return fmt.Errorf("%w: %w", ErrMismatch, pgErr)
	}
	return err
}
