// Package schema names a log's PostgreSQL schema and reads its installed version.
package schema

import (
	"fmt"
	"hash/fnv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
)

// Default is the schema used when none is named.
const Default = "dcb"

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
