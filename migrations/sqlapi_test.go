package migrations_test

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// client calls the SQL functions through database/sql, as a role with only the grants of docs/sql.md.
type client struct {
	t    *testing.T
	role string
	pool *sql.DB
	tx   *sql.Tx
}

func sqlOfThePage(t *testing.T) (blocks []string) {
	t.Helper()
	page, err := os.ReadFile("../docs/sql.md")
	pgtest.Must(t, err)
	for _, match := range regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func newClient(t *testing.T, db *pgtest.DB) client {
	t.Helper()
	role, pool := db.NewRole()
	db.Exec(strings.ReplaceAll(sqlOfThePage(t)[0], "TO app", "TO "+role))
	c := client{t: t, role: role, pool: stdlib.OpenDB(*pool.Config().ConnConfig)}
	t.Cleanup(func() { pgtest.Must(t, c.pool.Close()) })
	return c
}

// begin returns the client in a transaction that has its snapshot.
func (c client) begin(level sql.IsolationLevel) client {
	c.t.Helper()
	tx, err := c.pool.BeginTx(context.WithoutCancel(c.t.Context()), &sql.TxOptions{Isolation: level})
	pgtest.Must(c.t, err)
	c.t.Cleanup(func() { _ = tx.Rollback() })
	c.tx = tx
	c.gives(`SELECT 1`, "1")
	return c
}

// try returns a statement's rows as the page shows them.
func (c client) try(statement string, args ...any) (string, error) {
	query := c.pool.QueryContext
	if c.tx != nil {
		query = c.tx.QueryContext
	}
	rows, err := query(c.t.Context(), statement, args...)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		columns, _ := rows.Columns()
		values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return "", err
		}
		for i, value := range values {
			if columns[i] = value.String; !value.Valid {
				columns[i] = "NULL"
			}
		}
		lines = append(lines, strings.Join(columns, " | "))
	}
	return strings.Join(lines, "\n"), rows.Err()
}

func (c client) gives(statement, want string, args ...any) {
	c.t.Helper()
	got, err := c.try(statement, args...)
	pgtest.Must(c.t, err)
	pgtest.Equal(c.t, got, want)
}

func (c client) fails(statement, code string, phrases ...string) {
	c.t.Helper()
	_, err := c.try(statement)
	pgtest.Fails(c.t, err, nil, append(phrases, "SQLSTATE "+code)...)
}

func codeOf(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

var levels = []sql.IsolationLevel{sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable}

const gateHolders = `SELECT count(*) FROM pg_locks
	WHERE relation = 'dcb.gate'::regclass AND mode = 'ExclusiveLock' AND granted
	  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`

func TestSQLPageIsTrue(t *testing.T) {
	db, _ := logtest.New(t)
	c := newClient(t, db)
	examples := strings.Split(strings.Join(sqlOfThePage(t)[1:], "\n"), "\n\n")
	pgtest.Equal(t, len(examples), 5)
	for _, example := range examples {
		statement, want, _ := strings.Cut(strings.TrimSpace(example), "\n-- ")
		if code, ok := strings.CutPrefix(want, "ERROR "); ok {
			c.fails(statement, code)
		} else {
			c.gives(statement, want)
		}
	}
}
