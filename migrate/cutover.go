package migrate

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Cutover makes the log the truth, after a [Run]. It catches up and verifies while the table's writers
// go on. Then, in one short transaction, it copies the last rows, keeps the table under another name,
// puts a view of the log in its place, and opens the log. A Run that follows hands over to it.
//
// It fails as Run does; with [ErrRefused] if something would break and the Config does not say
// RejectLegacyWrites; with [ErrDiffers] if rows have been updated or deleted since the last call; and with
// [ErrBusy] if a lock does not come. The table is then still the truth. After cutover it does nothing.
func Cutover(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Cutover, config.Restart = true, false
	return withSession(ctx, pool, config, exclusive, func(s *session, ctx context.Context) error {
		if err := s.needState(); err != nil {
			return err
		}
		return s.run(ctx, repairAndStop)
	})
}

// changePolicy is what a cutover does about rows that changed before it began. Whatever changes them
// would fail afterwards, so an operator who has verified once should hear of it first.
type changePolicy bool

const (
	repairAndGoOn changePolicy = false
	repairAndStop changePolicy = true
)

// A cutover locks once a round of catching up has found fewer rows than shortTail, or after drainRounds.
const (
	shortTail   = 200
	drainRounds = 10
)

// switchover is what a cutover prepares before it locks.
type switchover struct {
	tables []member
	// shape is empty where writes are not captured.
	shape string
	view  view
}

func (s *session) wantsView() bool { return s.config.Cutover && !s.config.RejectLegacyWrites }

func (s *session) cutover(ctx context.Context, onChange changePolicy) (err error) {
	var sw switchover
	if sw.tables, err = s.members(ctx); err != nil {
		return err
	}
	if s.wantsView() {
		if err := s.indexForView(ctx); err != nil {
			return err
		}
	}
	if s.source.isTable {
		s.progress("watching writes", 0, 0)
		if sw.shape, err = s.startCapture(ctx, sw.tables); err != nil {
			return err
		}
	}
	if err := s.verifyAndSwitch(ctx, sw, onChange); err != nil {
		if sw.shape != "" {
			s.stopCapture(ctx)
		}
		return err
	}
	if err := s.loadState(ctx); err != nil {
		return err
	}
	s.report.Verification = &Verification{Rows: s.state.Copied}
	return s.describeLog(ctx)
}

func (s *session) verifyAndSwitch(ctx context.Context, sw switchover, onChange changePolicy) error {
	changed, err := s.copyAndReconcile(ctx)
	if err != nil {
		return err
	}
	if changed > 0 && onChange == repairAndStop {
		return fmt.Errorf("%w: %d copied rows had been updated or deleted, so nothing was switched; the copy is repaired, and the same command now goes ahead",
			ErrDiffers, changed)
	}
	// The copy may have taken hours.
	if err := s.checkCutover(ctx); err != nil {
		return err
	}
	if err := s.refusal(); err != nil {
		return err
	}
	if s.wantsView() {
		if sw.view, err = s.newView(ctx); err != nil {
			return err
		}
	}
	return s.patiently(ctx, s.legacy(), func() error {
		s.progress("locking", 0, 0)
		for round, rows := 0, int64(shortTail); sw.shape != "" && rows >= shortTail && round < drainRounds; round++ {
			if rows, err = s.drain(ctx); err != nil {
				return err
			}
		}
		return s.transaction(ctx, pgx.ReadCommitted, func() error { return s.switchOver(ctx, sw) })
	})
}

func (s *session) copyAndReconcile(ctx context.Context) (changed int64, err error) {
	if s.source.ranged() {
		if err := s.copy(ctx); err != nil {
			return 0, err
		}
	}
	return s.reconcile(ctx)
}

func (s *session) switchOver(ctx context.Context, sw switchover) error {
	if err := s.lockTables(ctx, memberNames(sw.tables), "ACCESS EXCLUSIVE"); err != nil {
		return err
	}
	if err := s.takeTail(ctx, sw); err != nil {
		return err
	}
	floor, err := s.positionFloor(ctx)
	if err == nil {
		err = s.alterTriggers(ctx, "capture_legacy_write", dropTrigger)
	}
	if err == nil {
		err = s.exec(ctx, s.fenceSQL(sw.tables))
	}
	if err == nil && s.wantsView() {
		err = s.createView(ctx, sw.view)
	}
	// A table that was empty when it was checked has only now shown how it counts.
	first := fmt.Sprint(s.report.Counts.FirstVersion)
	if s.report.Counts.Rows == 0 && s.source.FirstVersion == nil {
		first = `(SELECT CASE min(version) WHEN 1 THEN 1 ELSE 0 END FROM ` + s.in("tags") + `)`
	}
	if err == nil {
		err = s.exec(ctx, fmt.Sprintf(`
			UPDATE %s SET writable = true, first_version = %s, position_floor = %d;
			UPDATE %s SET total = copied, verified_at = clock_timestamp(), cut_over_at = clock_timestamp(), kept_name = nullif(%s, '')`,
			s.in("store"), first, floor, s.in("backfill"), literal(sw.view.keptName)))
	}
	if err != nil {
		return fmt.Errorf("cut over: %w", err)
	}
	return nil
}

// takeTail makes the copy complete, now that the table holds still. Without a capture, that takes a whole pass.
func (s *session) takeTail(ctx context.Context, sw switchover) error {
	if sw.shape == "" {
		_, err := s.copyAndReconcile(ctx)
		return err
	}
	shape, err := s.shape(ctx)
	if err != nil {
		return err
	}
	if shape != sw.shape {
		return s.changedMeanwhile("the storage, columns or triggers changed")
	}
	_, err = s.drain(ctx)
	return err
}
