package mirror

import (
	"context"
	"errors"
	"fmt"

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
	return r.done - start, r.reportLeft(ctx)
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
	var wanted, returned int64
	if err := r.Conn.QueryRow(ctx, r.sql().giveBack(r.columns, s)).Scan(&wanted, &returned); err != nil {
		return err
	}
	if returned != wanted {
		return errNotAsWritten
	}
	pg.Set(r.Conn, &r.returned, r.returned+returned)
	return nil
}

// reportLeft stops the rollback if the table could not take some events, unless they may be left.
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
	return r.Found.Refusal()
}
