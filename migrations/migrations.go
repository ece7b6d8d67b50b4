// Package migrations installs and upgrades a log's tables and functions.
//
// Call [Up] when the application starts, or give the script from [SQL] to another migration tool.
// Neither needs a superuser or an extension.
package migrations

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/pressly/goose/v3"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/option"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// An Option adjusts [Up] and [SQL].
type Option func(*config)

type config struct{ schema string }

// WithSchema names the log's schema, unquoted and case-sensitive. The default is "dcb".
func WithSchema(name string) Option { return func(c *config) { c.schema = name } }

func schemaOf(options []Option) (schema.Name, error) {
	return schema.Parse(option.Apply(config{schema: schema.Default}, options).schema)
}

// lockPatience is how long Up goes on trying for its locks.
const lockPatience = time.Minute

// Up creates the schema if need be, and applies the migrations that it lacks, in one transaction. Several
// processes may call it at once, while others use the log. It waits for a lock only briefly, and tries again
// for a minute. After a failure nothing is left behind, so Up can be called again.
//
// On a current schema, and on a newer one that serves this program, it only reads; it refuses any other newer
// one. It also mends a log whose schema has been renamed.
func Up(ctx context.Context, pool *pgxpool.Pool, options ...Option) error {
	if pool == nil {
		return errors.New("migrations: the pool is nil; make one with pgxpool.New")
	}
	name, err := schemaOf(options)
	if err != nil {
		return err
	}
	if state, err := name.Inspect(ctx, pool); err != nil {
		return err
	} else if !state.NeedsUp() {
		return state.Check()
	}

	pauses := backoff.Schedule{First: 100 * time.Millisecond, Longest: 2 * time.Second}
	for attempt, start := 1, time.Now(); ; attempt++ {
		err := inTransaction(ctx, pool, name, func(db *sql.DB, tx pgx.Tx) error { return upgrade(ctx, db, tx, name) })
		if err == nil {
			return nil
		}
		busy := sqlstate.Is(err, sqlstate.LockTimeout, sqlstate.Deadlock)
		if !busy || time.Since(start) > lockPatience || pauses.Wait(ctx, attempt) != nil {
			err = errors.Join(ctx.Err(), sqlstate.Explain(err))
			return fmt.Errorf("bring schema %q to version %d: %w%s", name, schema.Latest, err, advice(err))
		}
	}
}

func upgrade(ctx context.Context, db *sql.DB, tx pgx.Tx, name schema.Name) error {
	// Another installer may have come first.
	state, err := name.Inspect(ctx, tx)
	switch {
	case err != nil:
		return err
	case !state.NeedsUp():
		return state.Check()
	case state.Version == schema.Latest:
		_, err := tx.Exec(ctx, installFunctions())
		return err
	}
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files{},
		goose.WithTableName(schema.VersionTable),
		goose.WithDisableGlobalRegistry(true),
		// Stops goose from opening transactions inside ours.
		goose.WithIsolateDDL(true))
	if err == nil {
		_, err = provider.Up(ctx)
	}
	if partial, ok := errors.AsType[*goose.PartialError](err); ok {
		return fmt.Errorf("migration %d: %w", partial.Failed.Source.Version, partial.Err)
	}
	return err
}

func advice(err error) string {
	switch {
	case sqlstate.Is(err, sqlstate.TableExists, sqlstate.FunctionExists, sqlstate.ObjectExists):
		return "; give the log a schema of its own"
	case sqlstate.Is(err, sqlstate.NoPrivilege):
		return "; the role must own the schema and its log, or have CREATE on the database to make them"
	case sqlstate.Is(err, sqlstate.LockTimeout, sqlstate.Deadlock):
		return "; nothing has changed: end the long transactions that use the log (see pg_stat_activity), and try again"
	}
	return ""
}
