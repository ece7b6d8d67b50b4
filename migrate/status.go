package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
)

// Status reports where the migration into the Config's Schema stands, and its named consumers.
// It writes nothing, and does not
// read the legacy table. A schema that holds no log is no error: its Report has no Log.
// The Table is optional; if the log is of another, Status fails with [ErrUsage].
func Status(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return withSession(ctx, pool, config, readOnly, func(s *session, ctx context.Context) error {
		if s.installed == 0 {
			return nil
		}
		if s.state != nil && config.Table != "" {
			t, err := s.describe(ctx, config.Table)
			if err != nil {
				return err
			}
			if t.origin != s.state.table {
				return fmt.Errorf("%w: schema %q holds a copy of %s, not of %s; name the right log with --schema", ErrUsage, s.schema, s.state.table, t.origin)
			}
		}
		if s.state != nil {
			s.report.Table, s.report.Mapping = s.state.table, &s.state.mapping
			s.report.Next = map[Phase]string{PhaseCopying: s.command("run"), PhaseVerified: s.command("cutover")}[s.state.phase()]
		}
		if err := s.describeLog(ctx); err != nil || s.installed < schema.Latest {
			return err
		}
		log, err := dcb.Open(ctx, pool, dcb.WithSchema(string(s.schema)))
		if err == nil {
			s.report.Consumers, err = consumer.List(ctx, pool, log)
		}
		return err
	})
}

func (s *session) describeLog(ctx context.Context) error {
	var log Log
	err := s.conn.QueryRow(ctx, `
		SELECT head, writable, CASE WHEN writable THEN greatest(head, position_floor) + 1 ELSE 0 END
		FROM `+s.in("store")+`, (SELECT coalesce(max(position), 0) AS head FROM `+s.in("events")+`) e`).
		Scan(&log.Head, &log.Writable, &log.NextPosition)
	if err != nil {
		return fmt.Errorf("look at the log: %w", err)
	}
	s.report.Log = &log
	s.reportRules()
	return nil
}
