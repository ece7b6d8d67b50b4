package mirror

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

var errNotAsWritten = errors.New("the row does not read back with the event's stream, version and position")

// Returner puts the events that were written since a cutover into the table. It works within one transaction.
type Returner struct {
	Pair
	// leaveInLog lets it go on without the events that the table cannot hold.
	leaveInLog bool
	// columns is nil if no event can be returned, and irreversible says why.
	columns      []source.Likeness
	irreversible error
	// done is the position up to which events have been dealt with, and returned counts those now in the table.
	done, returned int64
	// lost counts the events from before the cutover that had no row, and refused the events found at fault.
	lost, refused int64
	// triggers are the table's own, and rewritten counts the rows that those have changed.
	triggers  []string
	rewritten int64
}

// NewReturner begins at the cutover.
func NewReturner(p Pair, leaveInLog bool) *Returner {
	r := &Returner{Pair: p, leaveInLog: leaveInLog, done: p.State.Floor}
	switch why := p.Source.NoOldSQL(); {
	case !p.Source.IsTable:
		r.irreversible = errors.New("the source is a view or a join")
	case why != "":
		r.irreversible = errors.New(why)
	default:
		r.columns, r.irreversible = p.Source.Likenesses(p.Log)
	}
	return r
}

// Returned is the number of events that it has put into the table.
func (r *Returner) Returned() int64 { return r.returned }

// Begin comes first in the transaction, once the table is locked. It makes deferred constraints immediate, so that
// one fails for the event at fault, and none is pending when the table is altered.
func (r *Returner) Begin(ctx context.Context) (err error) {
	if r.triggers, err = r.Conn.Texts(ctx, pg.Render(templates, "insert_triggers", r.Pair)); err != nil {
		return err
	}
	return r.Conn.Run(ctx, `SET CONSTRAINTS ALL IMMEDIATE`)
}

// CatchUp deals with the events up to the present head, and returns how many there were.
func (r *Returner) CatchUp(ctx context.Context) (int64, error) {
	start := r.done
	var head int64
	if err := r.Conn.QueryRow(ctx, `SELECT `+r.Log.Qualify("head()")).Scan(&head); err != nil {
		return 0, err
	}
	for r.done < head {
		r.Progress("returning events", r.done-r.State.Floor, head-r.State.Floor)
		end := min(r.done+int64(r.Pace.BatchSize), head)
		if err := r.giveBack(ctx, span{After: r.done, Last: end}); err != nil {
			return 0, fmt.Errorf("return events to %s: %w", r.Source.Origin, err)
		}
		pg.Set(r.Conn, &r.done, end)
	}
	return r.done - start, r.report(ctx)
}

// Close makes the table the truth, and lets it number on from the log. No append may be under way.
func (r *Returner) Close(ctx context.Context) error {
	err := r.State.save(ctx, r.Env, pg.Render(templates, "close", struct {
		Log          pg.Log
		Last, Gained int64
	}{r.Log, r.done, r.returned - r.lost}))
	if err != nil {
		return err
	}
	return r.Source.AdvanceSequences(ctx, r.Conn, r.Found, r.done)
}

// singledOut bounds the lost rows that are tried one by one. A dropped partition may have held millions.
const singledOut = 100

// giveBack returns a span of events. If the table refuses it, it halves the span until it has the event at fault.
func (r *Returner) giveBack(ctx context.Context, s span) error {
	err := r.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return r.insertRange(ctx, s) })
	refused := sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassData, sqlstate.ClassRaised, sqlstate.ClassLimit)
	if !refused && !errors.Is(err, errNotAsWritten) {
		return err
	}
	reason := err.Error()
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		reason = pgErr.Message
	}
	middle := s.After + (s.Last-s.After)/2
	switch {
	case middle == s.After:
		r.refused++
		return r.Conn.Run(ctx, r.sql().leave(reason, s))
	case s.Lost && r.refused >= singledOut:
		return r.Conn.Run(ctx, r.sql().leave("in a batch that failed: "+reason, s))
	}
	if err := r.giveBack(ctx, span{s.After, middle, s.Lost}); err != nil {
		return err
	}
	return r.giveBack(ctx, span{middle, s.Last, s.Lost})
}

func (r *Returner) insertRange(ctx context.Context, s span) error {
	if r.columns == nil {
		return r.Conn.Run(ctx, r.sql().leave("the mapping cannot be reversed: "+r.irreversible.Error(), s))
	}
	var wanted, returned, rewritten int64
	sql := r.sql().giveBack(r.columns, s, len(r.triggers) > 0)
	if err := r.Conn.QueryRow(ctx, sql).Scan(&wanted, &returned, &rewritten); err != nil {
		return err
	}
	if returned != wanted {
		return errNotAsWritten
	}
	pg.Set(r.Conn, &r.returned, r.returned+returned)
	pg.Set(r.Conn, &r.rewritten, r.rewritten+rewritten)
	return nil
}

// report stops the rollback unless the table has each event as it is, or that may be let pass.
func (r *Returner) report(ctx context.Context) error {
	if err := r.reportLeft(ctx); err != nil {
		return err
	}
	if err := r.reportTriggers(ctx); err != nil {
		return err
	}
	return r.Found.Refusal()
}

func (r *Returner) reportTriggers(ctx context.Context) (err error) {
	if r.returned == 0 || len(r.triggers) == 0 {
		return nil
	}
	names := strings.Join(r.triggers, ", ")
	r.Found.Warn("triggers_fire", "the table's triggers fire for each row that is returned: "+names,
		"check what they did; if one updates those rows, the next run makes the log follow them")
	if r.rewritten == 0 {
		return nil
	}
	changed := finding.Finding{
		Code: "rewritten", Message: "a trigger (" + names + ") stores some events otherwise than the log has them",
		Rows: r.rewritten,
	}
	changed.Examples, err = source.Examples(ctx, r.Conn, onLog("rewritten", r.Log), `position`, differencesShown)
	if r.leaveInLog {
		changed.Remedy = "check those rows before the next run, which makes the log follow the table"
		r.Found.SetWarning(changed)
	} else {
		changed.Remedy = "disable it on " + r.Source.Quoted + " until the rollback is done, " +
			"or give --leave-in-log to roll back with the rows as it makes them"
		r.Found.SetProblem(changed)
	}
	return err
}

func (r *Returner) reportLeft(ctx context.Context) (err error) {
	left := finding.Finding{Code: "left_in_log", Message: "the table cannot hold some events"}
	if left.Rows = r.lost + r.done - r.State.Floor - r.returned; left.Rows == 0 {
		return nil
	}
	left.Examples, err = source.Examples(ctx, r.Conn, onLog("left", r.Log), `position`, differencesShown)
	if err != nil {
		return err
	}
	if r.leaveInLog {
		left.Remedy = "read them from the log, where they stay; " + r.Log.Qualify("returned") + " lists them"
		r.Found.SetWarning(left)
		return nil
	}
	left.Remedy = "change " + r.Source.Quoted + " to take them, as by adding a partition, " +
		"or give --leave-in-log to roll back without them"
	r.Found.SetProblem(left)
	return nil
}
