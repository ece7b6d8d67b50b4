package migrate

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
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

var errNotAsWritten = errors.New("the row does not read back with the event's stream, version and position")

// giveBack returns a range of events. If the table refuses it, it halves the range until it has the event at fault.
func (r *rollback) giveBack(ctx context.Context, after, last int64) error {
	err := r.transaction(ctx, pgx.ReadCommitted, func() error { return r.insertRange(ctx, after, last) })
	if !errors.Is(err, errNotAsWritten) && !sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassData, sqlstate.ClassRaised, sqlstate.ClassLimit) {
		return err
	}
	if middle := after + (last-after)/2; middle > after {
		if err := r.giveBack(ctx, after, middle); err != nil {
			return err
		}
		return r.giveBack(ctx, middle, last)
	}
	reason := err.Error()
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		reason = pgErr.Message
	}
	_, err = r.conn.Exec(ctx, `INSERT INTO `+r.in("returned")+` (position, reason) VALUES ($1, $2)`, last, reason)
	return err
}

func (r *rollback) insertRange(ctx context.Context, after, last int64) error {
	src := r.source
	reasons := `CASE WHEN cardinality(e.versions) = 0 THEN 'it is in no stream' WHEN cardinality(e.versions) > 1 THEN 'it is in several streams'`
	events := fmt.Sprintf(`(SELECT position, type, tags[1] AS tag, versions[1] AS version FROM %[1]s WHERE position > %[2]d AND position <= %[3]d) t
		JOIN (SELECT position AS at, id, versions, data, metadata, extra, occurred_at, recorded_at FROM %[1]s WHERE position > %[2]d AND position <= %[3]d) e
		ON e.at = t.position`, r.in("events"), after, last)
	if r.columns == nil {
		return r.exec(ctx, fmt.Sprintf(`INSERT INTO %s (position, reason) SELECT position, %s ELSE %s END FROM %s`,
			r.in("returned"), reasons, literal("the mapping cannot be reversed: "+r.irreversible.Error()), events))
	}

	var names, values []string
	for _, l := range r.columns {
		if l.generated {
			continue
		}
		reasons += fmt.Sprintf(` WHEN %s IS NOT NULL AND %s IS NULL THEN %s`, l.original, l.value, literal("column "+l.quoted+" cannot hold its "+string(l.field)))
		value := l.value
		if l.field == "" && l.fallback != "" {
			value = fmt.Sprintf(`CASE WHEN e.extra IS NULL THEN coalesce(%[1]s, %[2]s) ELSE %[1]s END`, l.value, l.fallback)
		}
		names, values = append(names, l.quoted), append(values, value)
	}
	var wanted, returned int64
	err := r.conn.QueryRow(ctx, fmt.Sprintf(`
		WITH judged AS MATERIALIZED (
			SELECT position, tag, version, %[1]s END AS reason FROM %[2]s
		), written AS (
			INSERT INTO %[3]s (%[4]s) OVERRIDING SYSTEM VALUE
			SELECT %[5]s FROM %[2]s WHERE position IN (SELECT position FROM judged WHERE reason IS NULL) ORDER BY position RETURNING *
		), noted AS (
			INSERT INTO %[6]s (position, digest, reason)
			SELECT j.position, %[7]s, NULL FROM judged j JOIN %[8]s r ON r.tag = j.tag AND r.version = j.version
			WHERE reason IS NULL AND coalesce(r.position = j.position, true)
			UNION ALL SELECT position, NULL, reason FROM judged WHERE reason IS NOT NULL
			RETURNING position, digest
		), renumbered AS (
			INSERT INTO %[9]s SELECT position, position FROM noted WHERE digest IS NOT NULL AND %[10]t
		)
		SELECT (SELECT count(*) FROM judged WHERE reason IS NULL), count(digest) FROM noted`,
		reasons, events, src.quoted, strings.Join(names, ", "), strings.Join(values, ", "),
		r.in("returned"), rowDigest, src.over("written", "true"), r.in("renumbered"), src.Renumber)).Scan(&wanted, &returned)
	if err != nil {
		return err
	}
	if returned != wanted {
		return errNotAsWritten
	}
	r.returned += returned
	return nil
}

// reportLeft stops the rollback if the table could not take some events, unless they may be left.
func (r *rollback) reportLeft(ctx context.Context) error {
	if r.done-r.state.floor == r.returned {
		return nil
	}
	left := Finding{Code: "left_in_log", Message: "the table cannot hold some events", Rows: r.done - r.state.floor - r.returned}
	var err error
	left.Examples, err = r.examples(ctx, fmt.Sprintf(`
		SELECT CASE WHEN versions <> '{}' THEN substr(tags[1], %d) END AS stream, versions[1] AS version, position, reason AS detail
		FROM %s JOIN %s USING (position) WHERE reason IS NOT NULL AND position > %d`, len(stream.Prefix)+1, r.in("returned"), r.in("events"), r.state.floor),
		`position`, differencesShown)
	if err != nil {
		return err
	}
	if r.config.LeaveInLog {
		left.Remedy = "read them from the log, where they stay; " + r.in("returned") + " lists them"
		r.report.Warnings = append(filter(r.report.Warnings, func(f Finding) bool { return f.Code != left.Code }), left)
		return nil
	}
	left.Remedy = "give --leave-in-log to roll back without them; they stay readable in the log"
	r.report.Problems = []Finding{left}
	return r.refusal()
}
