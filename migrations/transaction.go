package migrations

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/tributary/tributary/internal/schema"
)

// Whoever wants a table queues behind a migration that waits for it, so the wait is short.
// The idle timeout frees the locks of an installer that freezes.
const briefLocks = `SET LOCAL lock_timeout = '100ms'; SET LOCAL idle_in_transaction_session_timeout = '10s';`

// inTransaction gives goose a database that is one open transaction in the schema, with other installers shut out.
// So an upgrade happens whole or not at all, and nothing stays on the caller's pooled connection.
func inTransaction(ctx context.Context, pool *pgxpool.Pool, name schema.Name, work func(*sql.DB, pgx.Tx) error) error {
	pooled, err := stdlib.GetPoolConnector(pool).Connect(ctx)
	if err != nil {
		return err
	}
	defer pooled.Close()
	conn, ok := pooled.(*stdlib.Conn)
	if !ok {
		return fmt.Errorf("pgx gave a connection of type %T", pooled)
	}
	db := sql.OpenDB(pinned{conn})
	defer db.Close()

	return pgx.BeginTxFunc(ctx, conn.Conn(), pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = 0; SELECT pg_catalog.pg_advisory_xact_lock(%d);`,
			name.LockKey("install"))+briefLocks+enter(name, "LOCAL"))
		if err != nil {
			return err
		}
		return work(db, tx)
	})
}

// pinned is a connection that database/sql can neither replace nor close.
type pinned struct{ *stdlib.Conn }

func (p pinned) Connect(context.Context) (driver.Conn, error) { return p, nil }
func (pinned) Driver() driver.Driver                          { return stdlib.GetDefaultDriver() }
func (pinned) ResetSession(context.Context) error             { return nil }
func (pinned) Close() error                                   { return nil }
