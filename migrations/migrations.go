// Package migrations installs and upgrades a log's tables and functions.
//
// Call [Up] when the application starts, or give the script from [SQL] to another migration tool.
// Neither needs a superuser or an extension.
package migrations

import (
	"context"
	"embed"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"github.com/tributary/tributary/internal/option"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

//go:embed *.sql
var files embed.FS

// An Option adjusts [Up] and [SQL].
type Option func(*config)

type config struct{ schema string }

// WithSchema names the log's schema, unquoted and case-sensitive. The default is "dcb".
func WithSchema(name string) Option { return func(c *config) { c.schema = name } }

func schemaOf(options []Option) (schema.Name, error) {
	return schema.Parse(option.Apply(config{schema: schema.Default}, options).schema)
}

// Up creates the schema if need be, and applies the migrations that it lacks. Several processes may
// call it at once. On a current schema it only reads; it refuses a newer one. A migration that fails
// leaves nothing behind, so Up can be called again.
func Up(ctx context.Context, pool *pgxpool.Pool, options ...Option) error {
	if pool == nil {
		return errors.New("migrations: the pool is nil; make one with pgxpool.New")
	}
	name, err := schemaOf(options)
	if err != nil {
		return err
	}
	installed, err := name.Version(ctx, pool)
	if err != nil {
		return err
	}
	if installed >= schema.Latest {
		return name.Check(installed)
	}
	for version := installed + 1; version <= schema.Latest; version++ {
		if err := apply(ctx, pool, name, version); err != nil {
			return fmt.Errorf("apply migration %d to schema %q: %w%s", version, name, err, advice(err))
		}
	}
	return nil
}

func apply(ctx context.Context, pool *pgxpool.Pool, name schema.Name, version int64) error {
	db := stdlib.OpenDBFromPool(pool)
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files,
		goose.WithTableName(schema.VersionTable),
		goose.WithDisableGlobalRegistry(true),
		goose.WithSessionLocker(transaction{name, version}),
		// Stops goose from opening transactions inside the locker's.
		goose.WithIsolateDDL(true))
	if err != nil {
		return err
	}
	// Not provider.Up, which creates the version table before it takes the lock.
	_, err = provider.ApplyVersion(ctx, version, true)
	if errors.Is(err, goose.ErrAlreadyApplied) {
		return nil
	}
	return err
}

func advice(err error) string {
	switch {
	case sqlstate.Is(err, sqlstate.TableExists, sqlstate.FunctionExists):
		return "; give the log a schema of its own"
	case sqlstate.Is(err, sqlstate.NoPrivilege):
		return "; the role must own the schema, or have CREATE on the database to make it"
	}
	return ""
}
