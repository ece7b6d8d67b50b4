package consumer

import (
	"context"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/watchdog"
)

// handlerError is a failure that the handler, not the database, is to blame for.
type handlerError struct {
	event dcb.Recorded
	// earlier is how many events of the batch to try again without it.
	earlier int
	// unsure means that one of those may be at fault instead.
	unsure bool
	// parks means that the handler has given up on the event, by Park.
	parks bool
	cause error
}

func (e *handlerError) Error() string {
	return fmt.Sprintf("the handler failed on the %.80q event at position %d: %v",
		e.event.Type, e.event.Position, e.cause)
}

// failedOn reads that message. Every release stores it in this form, so Skip works whichever is running.
var failedOn = regexp.MustCompile(`^the handler failed on the "(?:[^"\\]|\\.)*" event at position (\d+)(?::|$)`)

// failingAt returns the position of the event that a stored failure blames, or 0 if that is none ahead.
func failingAt(failure string, checkpoint dcb.Position) dcb.Position {
	if match := failedOn.FindStringSubmatch(failure); match != nil {
		if n, err := strconv.ParseInt(match[1], 10, 64); err == nil && dcb.Position(n) > checkpoint {
			return dcb.Position(n)
		}
	}
	return 0
}

// storable is an error as a text column takes it.
func storable(err error) string {
	return strings.ToValidUTF8(strings.ReplaceAll(fmt.Sprintf("%.1000s", err), "\x00", " "), "?")
}

func (e *handlerError) Unwrap() error { return e.cause }

// blame spares the handler where the server went away under it. A timeout of its own also closes the connection.
func blame(ctx context.Context, tx pgx.Tx, failure *handlerError) error {
	timedOut := errors.Is(failure.cause, context.DeadlineExceeded) || errors.Is(failure.cause, context.Canceled)
	switch {
	case expired(ctx) && (timedOut || !tx.Conn().IsClosed()):
		// The cause stays text, or the error would look like the end of the caller's own context.
		failure.cause = tooSlow(errors.New(failure.cause.Error()))
	case sqlstate.PeerLost(failure.cause):
		return failure.cause
	case timedOut || !tx.Conn().IsClosed():
		failure.parks = errors.As(failure.cause, new(parking))
	case leftIdle(failure.cause):
		failure.cause = tooSlow(failure.cause)
	case sqlstate.Unreachable(failure.cause):
		return failure.cause
	}
	return failure
}

// leftIdle reports that the server, or the watchdog after it, ended the connection while nothing waited for an answer.
func leftIdle(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return sqlstate.Is(err, sqlstate.IdleTimeout) || errors.Is(err, net.ErrClosed) && (!ok || op.Op != "read")
}

func tooSlow(err error) error {
	return fmt.Errorf("it left the transaction idle for longer than the lease; if it waited for a connection, "+
		"use its tx and the store's WithTx, or raise pool_max_conns; if it is just slow, raise WithLease: %w", err)
}

// errExpired is why a handler's context ends while the consumer goes on.
var errExpired = errors.New("the consumer's lease has ended")

func expired(ctx context.Context) bool { return errors.Is(context.Cause(ctx), errExpired) }

// failures counts what has gone wrong since the last batch that succeeded.
type failures struct {
	all, silences, refusals int
	// handler counts the handler's failures on the event at one position. They outlast a turn as a standby.
	handler  int
	position dcb.Position
}

func (f *failures) clear() { *f = failures{handler: f.handler, position: f.position} }

// add counts a failure, and reports whether to try again.
func (f *failures) add(err error, attempts int) (again bool) {
	f.all++
	failed, byHandler := errors.AsType[*handlerError](err)
	switch {
	case errors.Is(err, dcb.ErrTagIncomplete):
		return true
	case byHandler:
		if failed.event.Position != f.position {
			f.handler, f.position = 0, failed.event.Position
		}
		f.handler++
		return f.handler < attempts
	case errors.Is(err, watchdog.ErrSilent):
		f.silences++
		return true
	case sqlstate.Unreachable(err):
		return true
	}
	f.refusals++
	return f.refusals < attempts && (sqlstate.Passing(err) || sqlstate.Is(err, sqlstate.IdleTimeout))
}
