package migrate

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/sqlstate"
)

// Cutover makes the log the truth, after a [Run]. In one transaction it locks out legacy writers, copies
// the rest, verifies, makes the table refuse writes, and opens the log. Legacy readers go on throughout.
//
// It fails as Run does, and with [ErrBusy] if the lock does not come in time. The legacy table is then
// still the truth. After cutover it does nothing.
func Cutover(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Cutover, config.Restart = true, false
	return withSession(ctx, pool, config, exclusive, func(s *session, ctx context.Context) error {
		if err := s.needState(); err != nil {
			return err
		}
		return s.run(ctx)
	})
}

func (s *session) cutover(ctx context.Context) error {
	s.progress("locking", 0, 0)
	start, before := time.Now(), *s.state
	err := s.transaction(ctx, func() error { return s.switchOver(ctx) })
	if err != nil {
		*s.state = before
		if sqlstate.Is(err, sqlstate.LockTimeout) {
			return fmt.Errorf("%w: %s is in use by a transaction%s that did not end in %v, so nothing was cut over; end it, or raise --lock-timeout, and try again",
				ErrBusy, s.source.quoted, s.holders(ctx, `mode <> 'AccessShareLock' AND relation IN (`+s.source.family()+`)`), s.config.LockTimeout)
		}
		return err
	}
	s.report.PauseMillis = max(time.Since(start).Milliseconds(), 1)
	if err := s.loadState(ctx); err != nil {
		return err
	}
	return s.describeLog(ctx)
}

func (s *session) switchOver(ctx context.Context) error {
	if err := s.lock(ctx, s.source.quoted); err != nil {
		return err
	}
	// The table, its columns included, may have changed since the last look. Now it cannot.
	s.config.Restart, s.report.Warnings = false, filter(s.report.Warnings, func(f Finding) bool { return f.Code == "no_unique_key" })
	if err := s.plan(ctx); err != nil {
		return err
	}
	s.state.Total = s.report.Counts.Rows
	if err := s.copy(ctx); err != nil {
		return err
	}
	if err := s.verify(ctx); err != nil {
		return err
	}
	floor, err := s.positionFloor(ctx)
	if err == nil {
		err = s.fence(ctx)
	}
	if err == nil {
		err = s.exec(ctx, fmt.Sprintf(`
			UPDATE %s SET writable = true, first_version = %d, position_floor = %d;
			UPDATE %s SET total = copied, verified_at = clock_timestamp(), cut_over_at = clock_timestamp()`,
			s.in("store"), s.report.Counts.FirstVersion, floor, s.in("backfill")))
	}
	if err != nil {
		return fmt.Errorf("cut over: %w", err)
	}
	return nil
}

// lock keeps other writers out of a table until the transaction ends.
func (s *session) lock(ctx context.Context, table string) error {
	if err := s.exec(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = %d; LOCK TABLE %s IN EXCLUSIVE MODE`, s.config.LockTimeout.Milliseconds(), table)); err != nil {
		return fmt.Errorf("lock %s: %w", table, err)
	}
	return nil
}

// positionSequences lists the sequences behind the position: its column's, or all of the table's for an expression.
// It needs the table as $1.
func (src *source) positionSequences() string {
	which := fmt.Sprint(src.has(FieldPosition))
	if c := src.columnOf(FieldPosition); c != nil {
		which = fmt.Sprint("attnum = ", c.number)
	}
	return `SELECT sequence FROM (` + sequencesSQL + `) fed WHERE ` + which
}

// positionFloor is the highest position that anyone may have seen: in the log, in rows left out, or from the sequence.
func (s *session) positionFloor(ctx context.Context) (floor int64, err error) {
	src, highestRow := s.source, "NULL::bigint"
	if c := src.columnOf(FieldPosition); c != nil {
		highestRow = fmt.Sprintf(`SELECT max(%[1]s) FROM %[2]s WHERE %[1]s <= %[3]d`, c.quoted, src.quoted, int64(lastPosition))
	} else if src.Renumber {
		highestRow = fmt.Sprintf(`SELECT max(old_position) FROM %s WHERE old_position <= %d`, s.in("renumbered"), int64(lastPosition))
	}
	// A client that draws blocks from a sequence with a step may use the whole of the last one.
	err = s.conn.QueryRow(ctx, `
		SELECT greatest(0, (SELECT max(position) FROM `+s.in("events")+`), (`+highestRow+`),
		       (SELECT max(pg_sequence_last_value(seqrelid) + seqincrement - 1) FROM pg_sequence
		        WHERE seqrelid IN (`+src.positionSequences()+`)))::bigint`, src.oid).Scan(&floor)
	return floor, err
}

// checkCutover reports what would stop a cutover: as problems if one is due now, else as warnings.
func (s *session) checkCutover(ctx context.Context) error {
	src, report := s.source, s.warn
	if s.config.Cutover {
		report = s.problem
	}
	if !src.isTable {
		report("not_a_table", src.quoted+" is not a table, so a cutover cannot stop writes to its rows", "name the table itself, with --map and --where")
		return nil
	}
	var unowned, unreadable, otherLog *string
	err := s.conn.QueryRow(ctx, `
		SELECT (SELECT min(oid::regclass::text) FROM pg_class WHERE oid IN (`+src.family()+`) AND NOT pg_has_role(relowner, 'USAGE')),
		       (SELECT min(sequence::regclass::text) FROM (`+src.positionSequences()+` OFFSET 0) s WHERE NOT has_sequence_privilege(sequence, 'SELECT, USAGE')),
		       (SELECT min(pronamespace::regnamespace::text) FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
		        WHERE tgrelid = $1::oid AND proname = 'refuse_legacy_write')`, src.oid).Scan(&unowned, &unreadable, &otherLog)
	if err != nil {
		return fmt.Errorf("check the rights on %s: %w", src.quoted, err)
	}
	if unowned != nil {
		report("not_owner", "a cutover must own "+*unowned+", to make it refuse writes", "connect as its owner for the cutover")
	}
	if unreadable != nil {
		report("unreadable_sequence", "a cutover must read the sequence "+*unreadable, "grant SELECT on it to this role")
	}
	if otherLog != nil {
		s.warn("already_moved", "the table has already been cut over to the log in schema "+*otherLog+", and lacks what was appended there since",
			"give that log's name with --schema, unless you want a second log")
	}
	return nil
}
