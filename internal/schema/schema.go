// Package schema names a log's PostgreSQL schema and reads its installed version.
package schema

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// Default is the schema used when none is named.
	Default = "dcb"
	// Latest is the number of the last embedded migration.
	Latest = 7
	// VersionTable is apart from goose's default, which the host application may use.
	VersionTable = "tributary_version"
)

// ErrMismatch reports a schema that is missing, older or newer than this code.
var ErrMismatch = errors.New("schema mismatch")

// Name is a schema's name as the catalog spells it.
type Name string

// Parse refuses a name that PostgreSQL would cut short or reserves.
func Parse(name string) (Name, error) {
	switch {
	case name == "" || len(name) > 63:
		return "", fmt.Errorf("schema name %q has %d bytes; use 1 to 63", name, len(name))
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return "", fmt.Errorf("schema name %q holds a control character or invalid UTF-8; choose another", name)
	case strings.HasPrefix(name, "pg_") || name == "$user":
		return "", fmt.Errorf("schema name %q is reserved by PostgreSQL; choose another", name)
	}
	return Name(name), nil
}

// Quoted returns the name as an SQL identifier.
func (n Name) Quoted() string { return pgx.Identifier{string(n)}.Sanitize() }

// Qualify returns the SQL name of an object in the schema.
func (n Name) Qualify(object string) string { return n.Quoted() + "." + object }

// LockKey returns the advisory lock that guards one activity in this schema.
func (n Name) LockKey(activity string) int64 {
	h := fnv.New64a()
	_, _ = fmt.Fprintf(h, "tributary %s %s", activity, n)
	return int64(h.Sum64() >> 1)
}

// Version returns the last migration applied, or 0 where there is none.
func (n Name) Version(ctx context.Context, pool *pgxpool.Pool) (int64, error) {
	var (
		table     = n.Qualify(VersionTable)
		installed bool
		version   int64
	)
	err := pool.QueryRow(ctx, `SELECT pg_catalog.to_regclass($1) IS NOT NULL`, table).Scan(&installed)
	if err == nil && installed {
		err = pool.QueryRow(ctx, `SELECT coalesce(pg_catalog.max(version_id), 0) FROM `+table).Scan(&version)
	}
	if err != nil {
		return 0, fmt.Errorf("read the version of schema %q: %w", n, err)
	}
	return version, nil
}

// Check returns an ErrMismatch, with the next step, unless version is Latest.
func (n Name) Check(version int64) error {
	switch {
	case version == 0:
		return fmt.Errorf("%w: schema %q holds no log; call migrations.Up, or migrate a table into it with backfill run", ErrMismatch, n)
	case version < Latest:
		return fmt.Errorf("%w: schema %q is at version %d and this program needs %d; upgrade it with migrations.Up", ErrMismatch, n, version, Latest)
	case version > Latest:
		return fmt.Errorf("%w: schema %q is at version %d, newer than this program's %d; upgrade Tributary", ErrMismatch, n, version, Latest)
	}
	return nil
}
