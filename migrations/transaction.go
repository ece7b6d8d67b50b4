package migrations

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/tributary/tributary/internal/schema"
)

// transaction is a goose locker that wraps one migration in a transaction. The lock and the
// search_path end with it, so nothing stays on the caller's pooled connection.
type transaction struct {
	schema  schema.Name
	version int64
}

func (t transaction) SessionLock(ctx context.Context, conn *sql.Conn) error {
	_, err := conn.ExecContext(ctx, fmt.Sprintf(
		`BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_catalog.pg_advisory_xact_lock(%d)`, t.schema.LockKey("install")))
	if err == nil {
		_, err = conn.ExecContext(ctx, enter(t.schema, "LOCAL"))
	}
	if err != nil {
		return errors.Join(err, rollBack(ctx, conn))
	}
	return nil
}

// SessionUnlock also runs after a failure, which it is not told of. The version's row is written last,
// so its presence means success.
func (t transaction) SessionUnlock(ctx context.Context, conn *sql.Conn) error {
	var applied bool
	err := conn.QueryRowContext(ctx,
		`SELECT EXISTS (SELECT FROM `+schema.VersionTable+` WHERE version_id = $1)`, t.version).Scan(&applied)
	if err != nil || !applied {
		return errors.Join(errors.New("rolled back"), rollBack(ctx, conn))
	}
	_, err = conn.ExecContext(ctx, `COMMIT`)
	return err
}

func rollBack(ctx context.Context, conn *sql.Conn) error {
	_, err := conn.ExecContext(context.WithoutCancel(ctx), `ROLLBACK`)
	return err
}

// enter returns SQL that makes the schema the place for unqualified names, and creates it if need be.
// CREATE SCHEMA IF NOT EXISTS would need CREATE on the database even where the schema is there,
// and to_regnamespace can answer from a cache that predates the wait for the lock.
func enter(name schema.Name, scope string) string {
	return fmt.Sprintf(`SET %s search_path TO %s, pg_temp;
DO $$
DECLARE
    wanted text := (parse_ident(current_setting('search_path'), false))[1];
BEGIN
    IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = wanted) THEN
        EXECUTE format('CREATE SCHEMA %%I', wanted);
    ELSIF NOT has_schema_privilege(wanted, 'USAGE') THEN
        RAISE insufficient_privilege USING MESSAGE = 'permission denied for schema ' || wanted;
    END IF;
END
$$;
`, scope, name.Quoted())
}
