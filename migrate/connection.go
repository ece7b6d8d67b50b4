package migrate

import (
	"context"

	"github.com/jackc/pgx/v5"
)

func (s *session) exec(ctx context.Context, sql string) error {
	_, err := s.conn.Exec(ctx, sql)
	return err
}

func (s *session) inTransaction() bool { return s.conn.PgConn().TxStatus() != 'I' }

// transaction keeps what work did only if it succeeds. Within another transaction, it is a savepoint.
func (s *session) transaction(ctx context.Context, isolation pgx.TxIsoLevel, work func() error) error {
	begin, keep, undo := `BEGIN ISOLATION LEVEL `+string(isolation), `COMMIT`, `ROLLBACK`
	if s.inTransaction() {
		begin, keep, undo = `SAVEPOINT step`, `RELEASE step`, `ROLLBACK TO step; RELEASE step`
	}
	if err := s.exec(ctx, begin); err != nil {
		return err
	}
	var saved state
	before := s.state
	if before != nil {
		saved = *before
	}
	err := work()
	if err == nil {
		return s.exec(ctx, keep)
	}
	if s.state, s.report.Copy = before, nil; before != nil {
		*before, s.report.Copy = saved, &before.Copy
	}
	// If this fails the connection has gone, and the transaction with it.
	_ = s.exec(ctx, undo)
	return err
}

// qualified runs work while the server spells out the schema of every name, for SQL that is to be stored.
func (s *session) qualified(ctx context.Context, work func() error) error {
	var path string
	if err := s.conn.QueryRow(ctx, `SELECT current_setting('search_path'), set_config('search_path', 'pg_catalog', false)`).Scan(&path, nil); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	_, err := s.conn.Exec(ctx, `SELECT set_config('search_path', $1, false)`, path)
	return err
}

// temporarily creates a temporary object, which even a session that only reads may need.
func (s *session) temporarily(ctx context.Context, sql string) error {
	return s.transaction(ctx, pgx.ReadCommitted, func() error { return s.exec(ctx, `SET TRANSACTION READ WRITE;`+sql) })
}

// texts returns the one column of a query.
func (s *session) texts(ctx context.Context, sql string) ([]string, error) {
	rows, err := s.conn.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[string])
}
