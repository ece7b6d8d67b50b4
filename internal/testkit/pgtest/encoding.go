package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgserver"
)

// NewEncoded is [New] for a database in an encoding such as LATIN1. Its connections speak UTF-8.
func NewEncoded(tb testing.TB, encoding string) *DB {
	tb.Helper()
	name := "tributary_" + strings.ToLower(rand.Text())
	create := fmt.Sprintf(`CREATE DATABASE %s TEMPLATE template0 ENCODING '%s' LOCALE 'C'`, name, encoding)
	Must(tb, server.Exec(tb.Context(), create))
	tb.Cleanup(func() { Must(tb, server.Exec(context.Background(), `DROP DATABASE `+name+` WITH (FORCE)`)) })
	return At(tb, pgserver.With(pgserver.With(server.URL, "dbname", name), "client_encoding", "UTF8"))
}
