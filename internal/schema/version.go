package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
)

const (
	// Latest is the number of the last embedded migration.
	Latest = 8
	// VersionTable is apart from goose's default, which the host application may use.
	VersionTable = "tributary_version"
)

// ErrMismatch reports a schema that this code cannot use.
var ErrMismatch = errors.New("schema mismatch")

// Querier is a pool, a connection or a transaction.
type Querier interface {
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// State is what is installed in a schema.
type State struct {
	name Name
	// Version is the last migration applied, or 0 where there is none.
	Version int64
	// serves is the version of the oldest library that a newer schema serves.
	serves int64
	// installedAs is the schema in which the log's functions look for its tables. A rename does not change it.
	installedAs Name
	// HasCitus is set if the database has that extension, and Distributed if it has the schema's tables.
	HasCitus, Distributed bool
}

// The search_path that the functions were given is in the settings of any of them.
const inspectSQL = `
SELECT pg_catalog.count(*)::integer > 0,
       coalesce((SELECT (pg_catalog.parse_ident(pg_catalog.substr(setting, 13), false))[1]
                 FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace,
                      pg_catalog.unnest(proconfig) setting
                 WHERE nspname = $1::text AND proname = 'refuse_change'
                   AND pg_catalog.starts_with(setting, 'search_path=')),
                $1::text),
       EXISTS (SELECT FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
               WHERE nspname = $1::text AND relname = 'restored' AND NOT relispopulated),
       pg_catalog.to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL
FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
WHERE nspname = $1::text AND relname = '` + VersionTable + `'`

// Inspect reads the schema's state. It fails with ErrMismatch while a restore is loading the log, and where
// Citus has it in a way that is not supported.
func (n Name) Inspect(ctx context.Context, db Querier) (State, error) {
	s, installed, restoring := State{name: n}, false, false
	err := db.QueryRow(ctx, inspectSQL, string(n)).Scan(&installed, &s.installedAs, &restoring, &s.HasCitus)
	if err == nil && restoring {
		return s, n.halfRestored()
	}
	if err == nil && installed {
		err = db.QueryRow(ctx, `SELECT coalesce(pg_catalog.max(version_id), 0) FROM `+n.Qualify(VersionTable)).
			Scan(&s.Version)
	}
	if err == nil && s.Version > Latest {
		err = db.QueryRow(ctx, `SELECT `+n.Qualify("oldest_library()")).Scan(&s.serves)
	}
	if err == nil && s.HasCitus && installed {
		if err = s.inspectCitus(ctx, db); errors.Is(err, ErrMismatch) {
			return s, err
		}
	}
	if err != nil {
		return s, fmt.Errorf("read the version of schema %q: %w", n, sqlstate.Explain(err))
	}
	return s, nil
}

// NeedsUp reports whether this code's migrations have something to do.
func (s State) NeedsUp() bool {
	return s.Version < Latest || s.Version == Latest && s.installedAs != s.name
}

// Check returns an ErrMismatch, with the next step, unless this code can use the schema.
func (s State) Check() error {
	if err := s.checkBeyondAge(); err != nil {
		return err
	}
	return s.name.Check(min(s.Version, Latest))
}

func (s State) checkBeyondAge() error {
	switch {
	case s.serves > Latest:
		return fmt.Errorf("%w: schema %q is at version %d, newer than this program's %d, and serves none below %d; "+
			"upgrade Tributary", ErrMismatch, s.name, s.Version, Latest, s.serves)
	case s.Version > 0 && s.installedAs != s.name:
		return fmt.Errorf("%w: schema %q was renamed from %q, where its functions still look; "+
			"mend it with migrations.Up, or the script from backfill schema --from %d, "+
			"of a Tributary at least that new",
			ErrMismatch, s.name, s.installedAs, s.Version)
	}
	return nil
}

// Version returns the schema's version as the backfill sees it: 0 where there is no log, and Latest for a newer
// schema that serves it. It fails with ErrMismatch on any other newer schema, and on a renamed or distributed one.
func (n Name) Version(ctx context.Context, db Querier) (int64, error) {
	s, err := n.Inspect(ctx, db)
	if err != nil {
		return 0, err
	}
	if s.Distributed {
		return 0, n.needsOneServer()
	}
	return min(s.Version, Latest), s.checkBeyondAge()
}

// Check returns an ErrMismatch, with the next step, for a result of Version that is below Latest.
func (n Name) Check(version int64) error {
	switch {
	case version == 0:
		return fmt.Errorf("%w: schema %q holds no log; call migrations.Up, "+
			"or migrate a table into it with backfill run",
			ErrMismatch, n)
	case version < Latest:
		return fmt.Errorf("%w: schema %q is at version %d and this program needs %d; "+
			"upgrade it with migrations.Up, or the script from backfill schema --from %[3]d",
			ErrMismatch, n, version, Latest)
	}
	return nil
}
