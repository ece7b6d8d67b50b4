package migrate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrations"
)

// Run checks the table, installs the log's schema, copies the rows that the log lacks, and verifies.
// It repairs the copy of rows that have changed. Call it again to resume or to catch up. After cutover
// it only adds the Config's tag rules.
//
// It fails with [ErrRefused] before it writes anything, with [ErrDiffers] if the copy cannot be made to
// verify, and with [ErrBusy] while another call is changing the schema's log.
func Run(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return withSession(ctx, pool, config, exclusive, func(s *session, ctx context.Context) error {
		return s.run(ctx, repairAndGoOn)
	})
}

func (s *session) run(ctx context.Context, onChange changePolicy) error {
	if err := s.plan(ctx); err != nil {
		return err
	}
	if s.state != nil && s.state.cutOver {
		if err := s.applyRules(ctx); err != nil {
			return err
		}
		return s.describeLog(ctx)
	}
	if err := migrations.Up(ctx, s.pool, migrations.WithSchema(string(s.schema))); err != nil {
		return err
	}
	s.installed = schema.Latest
	if err := s.behindGate(ctx, func() error { return s.claim(ctx) }); err != nil {
		return err
	}
	if err := s.applyRules(ctx); err != nil {
		return err
	}
	err := s.catchUp(ctx, onChange)
	if errors.Is(err, errHandedOver) || s.following && ctx.Err() != nil {
		return nil //nolint:nilerr // These are how following ends.
	}
	return s.explain(ctx, err)
}

func (s *session) catchUp(ctx context.Context, onChange changePolicy) error {
	if err := s.copy(ctx); err != nil {
		return err
	}
	if err := s.buildIndexes(ctx); err != nil {
		return err
	}
	if err := s.analyze(ctx); err != nil {
		return err
	}
	if s.config.Cutover {
		return s.cutover(ctx, onChange)
	}
	start := time.Now()
	if _, err := s.reconcile(ctx); err != nil {
		return err
	}
	s.report.Next = s.command("cutover")
	if err := s.updateState(ctx, `verified_at = now()`); err != nil || !s.config.Follow {
		return err
	}
	return s.follow(ctx, time.Since(start))
}

// explain looks for the cause where the log refused a row, or would not match. Most often a bad row
// has arrived since the checks.
func (s *session) explain(ctx context.Context, err error) error {
	refusedRow := sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassData)
	if !refusedRow && !errors.Is(err, ErrDiffers) {
		return err
	}
	s.report.Next = ""
	if s.checkRows(ctx) == nil && len(s.report.Problems) > 0 {
		return s.refusal()
	}
	if refusedRow {
		return fmt.Errorf("%w: a row of %s no longer fits with those that were copied (%w); copy afresh with %s", ErrDiffers, s.source.origin, err, s.restartAdvice())
	}
	return err
}

func (s *session) restartAdvice() string {
	if s.state.returned {
		return "backfill run into a new --schema"
	}
	return s.command("run") + " --restart and all the flags of your mapping"
}

// claim closes the log to appends and records the mapping. Behind the gate, no append can slip in first.
func (s *session) claim(ctx context.Context) error {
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
		sql += `SET LOCAL tributary.discard = on;`
		for _, table := range []string{"events", "tags", "late_tags", "tag_rules", "renumbered"} {
			sql += `TRUNCATE ` + s.in(table) + `;`
		}
		sql += `UPDATE ` + s.in("backfill") + ` SET checkpoint = 0, copied = 0, started_at = now();`
	}
	if err = s.exec(ctx, sql); err == nil {
		_, err = s.conn.Exec(ctx, `
			INSERT INTO `+s.in("backfill")+` (table_schema, table_name, mapping, total) VALUES ($1, $2, $3, $4)
			ON CONFLICT (one_row) DO UPDATE SET table_schema = $1, table_name = $2, mapping = $3, total = $4, verified_at = NULL, rolled_back_at = NULL`,
			s.source.schema, s.source.name, string(mapping), s.report.Counts.Rows)
	}
	if err != nil {
		return fmt.Errorf("start the copy: %w", err)
	}
	if err := s.loadState(ctx); err != nil {
		return err
	}
	return s.deferIndexes(ctx)
}

func (s *session) analyze(ctx context.Context) error {
	s.progress("analyzing", 0, 0)
	if err := s.exec(ctx, `ANALYZE `+s.in("events")+`, `+s.in("tags")+`, `+s.in("late_tags")+`, `+s.in("renumbered")+`, `+s.in("returned")); err != nil {
		return fmt.Errorf("analyze the log: %w", err)
	}
	return nil
}
