package migrate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/sqlstate"
)

// Rollback makes the legacy table the truth again, with every event written since cutover at the same
// version and position, and closes the log to appends. Writers go on until its last moment. The log keeps
// its events, so a later [Run] resumes from there.
//
// It is one transaction: if it fails, the log is still the truth. It fails with [ErrRefused] if the table
// cannot hold some events, unless the Config says LeaveInLog, and with [ErrBusy] if a lock does not come.
// Where the table is the truth already, it does nothing.
func Rollback(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Cutover, config.Follow = false, false, false
	return withSession(ctx, pool, config, exclusive, func(s *session, ctx context.Context) error {
		if err := s.resume(ctx); err != nil {
			return err
		}
		if s.state.cutOver {
			r := &rollback{session: s, done: s.state.floor}
			err := s.transaction(ctx, pgx.ReadCommitted, func() error { return r.run(ctx) })
			s.notePause()
			if sqlstate.Is(err, sqlstate.HasDependents) {
				return fmt.Errorf("%w: something now depends on the view %s (%w); drop it, and create it again afterwards", ErrRefused, s.source.origin, err)
			}
			if err != nil {
				return err
			}
			s.report.Returned = r.returned
		}
		return errors.Join(s.loadState(ctx), s.describeLog(ctx))
	})
}

// rollback is a session that is returning events to the table.
type rollback struct {
	*session
	// columns is nil if no event can be returned, and irreversible says why.
	columns      []likeness
	irreversible error
	// done is the position up to which events have been dealt with, and returned counts those now in the table.
	done, returned int64
}

func (r *rollback) run(ctx context.Context) error {
	switch why := presetNamed(r.source.Preset).noOldSQL; {
	case !r.source.isTable:
		r.irreversible = errors.New("the source is a view or a join")
	case why != "":
		r.irreversible = errors.New(why)
	default:
		r.columns, r.irreversible = r.source.likenesses(r.in)
	}
	attached, err := r.attachments(ctx)
	if err != nil {
		return err
	}
	for _, a := range filter(attached, func(a attachment) bool { return a.Code == "stream_heads" }) {
		r.warn(a.Code, a.Message, "bring it up to date before the old code writes again")
	}
	// Other sessions see the fence until this commits.
	err = r.patiently(ctx, r.legacy(), func() error {
		return r.transaction(ctx, pgx.ReadCommitted, func() error {
			tables, err := r.members(ctx)
			if err == nil {
				err = r.lockTables(ctx, memberNames(tables), "SHARE ROW EXCLUSIVE")
			}
			if r.stalledSince = (time.Time{}); err != nil {
				return err
			}
			return r.alterTriggers(ctx, "refuse_legacy_write", disableTrigger)
		})
	})
	if err != nil {
		return err
	}
	locks := r.legacy()
	locks.oids = `(` + locks.oids + `) UNION ` + r.gate().oids + ` UNION SELECT to_regclass(` + literal(r.source.origin) + `)::oid`
	return r.patiently(ctx, locks, func() error {
		for round, events := 0, int64(shortTail); events >= shortTail && round < drainRounds; round++ {
			if events, err = r.catchUp(ctx); err != nil {
				return err
			}
		}
		before := *r
		err := r.transaction(ctx, pgx.ReadCommitted, func() error { return r.switchBack(ctx) })
		if err != nil {
			*r = before
		}
		return err
	})
}

// catchUp deals with the events up to the present head, and returns how many there were.
func (r *rollback) catchUp(ctx context.Context) (int64, error) {
	start := r.done
	var head int64
	if err := r.conn.QueryRow(ctx, `SELECT `+r.in("head()")).Scan(&head); err != nil {
		return 0, err
	}
	for r.done < head {
		r.progress("returning events", r.done-r.state.floor, head-r.state.floor)
		end := min(r.done+int64(r.config.BatchSize), head)
		if err := r.giveBack(ctx, r.done, end); err != nil {
			return 0, fmt.Errorf("return events to %s: %w", r.source.origin, err)
		}
		r.done = end
	}
	return r.done - start, r.reportLeft(ctx)
}

func (r *rollback) switchBack(ctx context.Context) error {
	// Legacy writers lock the view and then the gate, so this does too. LOCK on the view would
	// also lock the log's tables; this change of nothing locks the view alone.
	sql := ""
	if r.state.keptAs != "" {
		sql = fmt.Sprintf(`ALTER VIEW %s RESET (check_option);`, r.source.origin)
	}
	if err := r.stall(ctx, sql+`LOCK TABLE `+r.in("gate")+` IN EXCLUSIVE MODE`); err != nil {
		return err
	}
	if _, err := r.catchUp(ctx); err != nil {
		return err
	}
	sql = fmt.Sprintf(`
		UPDATE %s SET writable = false;
		UPDATE %s SET checkpoint = %d, copied = copied + %[4]d, total = total + %[4]d,
		              verified_at = NULL, cut_over_at = NULL, kept_name = NULL, rolled_back_at = clock_timestamp();`,
		r.in("store"), r.in("backfill"), r.done, r.returned)
	if r.state.keptAs != "" {
		sql += r.dropViewSQL()
	}
	if err := r.exec(ctx, sql); err != nil {
		return err
	}
	if err := r.alterTriggers(ctx, "refuse_legacy_write", dropTrigger); err != nil {
		return err
	}
	return r.advanceSequences(ctx, r.done)
}
