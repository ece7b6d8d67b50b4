package migrate

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrations"
)

// Run checks the table, installs the log's schema, copies the rows that the log lacks, and verifies.
// Call it again to resume or to catch up. After cutover it does nothing.
//
// It fails with [ErrRefused] before it writes anything, with [ErrDiffers] if the copy does not verify,
// and with [ErrBusy] while another Run or [Cutover] is at work on the schema.
func Run(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return withSession(ctx, pool, config, exclusive, (*session).run)
}

func (s *session) run(ctx context.Context) error {
	if err := s.plan(ctx); err != nil {
		return err
	}
	if s.state != nil && s.state.cutOver {
		return s.describeLog(ctx)
	}
	if err := migrations.Up(ctx, s.pool, migrations.WithSchema(string(s.schema))); err != nil {
		return err
	}
	s.installed = schema.Latest
	if err := s.transaction(ctx, func() error { return s.claim(ctx) }); err != nil {
		return err
	}
	if err := s.copy(ctx); err != nil {
		return err
	}
	if err := s.analyze(ctx); err != nil {
		return err
	}
	if s.config.Cutover {
		return s.cutover(ctx)
	}
	if err := s.verify(ctx); err != nil {
		return err
	}
	s.report.Next = s.command("cutover")
	return s.updateState(ctx, `verified_at = now()`)
}

// claim closes the log to appends and records the mapping. Behind the gate, no append can slip in first.
func (s *session) claim(ctx context.Context) error {
	if err := s.lock(ctx, s.in("gate")); err != nil {
		return err
	}
	if err := s.checkLogIsFree(ctx); err != nil {
		return err
	}
	if err := s.refusal(); err != nil {
		return err
	}
	mapping, err := json.Marshal(s.source.Mapping)
	if err != nil {
		return err
	}
	sql := fmt.Sprintf(`UPDATE %s SET writable = false, first_version = %d;`, s.in("store"), s.report.Counts.FirstVersion)
	if s.config.Restart {
		sql += fmt.Sprintf(`SET LOCAL tributary.discard = on; TRUNCATE %s, %s, %s, %s;`, s.in("events"), s.in("tags"), s.in("renumbered"), s.in("backfill"))
	}
	if err = s.exec(ctx, sql); err == nil {
		_, err = s.conn.Exec(ctx, `
			INSERT INTO `+s.in("backfill")+` (table_schema, table_name, mapping, total) VALUES ($1, $2, $3, $4)
			ON CONFLICT (one_row) DO UPDATE SET mapping = excluded.mapping, total = excluded.total, verified_at = NULL`,
			s.source.schema, s.source.name, string(mapping), s.report.Counts.Rows)
	}
	if err != nil {
		return fmt.Errorf("start the copy: %w", err)
	}
	return s.loadState(ctx)
}

func (s *session) analyze(ctx context.Context) error {
	s.progress("analyzing", 0, 0)
	if err := s.exec(ctx, `ANALYZE `+s.in("events")+`, `+s.in("tags")+`, `+s.in("renumbered")); err != nil {
		return fmt.Errorf("analyze the log: %w", err)
	}
	return nil
}
