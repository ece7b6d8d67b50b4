package dcb

import (
	"errors"
	"fmt"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/schema"
)

// Test for these with [errors.Is]. An append that fails has written nothing, unless its error
// matches ErrOutcomeUnknown.
var (
	// ErrConflict means that a condition or an expected version failed. Read again and decide again.
	ErrConflict = errors.New("conflict")
	// ErrInvalid means that an argument is malformed or past a limit.
	ErrInvalid = limits.ErrInvalid
	// ErrDuplicateID means that the log has some of the ids, but the append is no repeat of an earlier one.
	ErrDuplicateID = errors.New("duplicate event id")
	// ErrGateTimeout means that an append did not get its turn in time: see [WithGateTimeout].
	ErrGateTimeout = errors.New("timed out waiting for the gate")
	// ErrOutcomeUnknown means that an append may have been stored. The error is an [*OutcomeUnknownError].
	ErrOutcomeUnknown = errors.New("outcome unknown")
	// ErrNotCutOver means that the log takes no appends, because a legacy table is still the truth.
	ErrNotCutOver = errors.New("the log is not cut over")
	// ErrTagIncomplete means that a query asks for a key whose tag rule is still being added or removed.
	ErrTagIncomplete = errors.New("a tag rule is still being added or removed")
	// ErrStaleSnapshot means that the caller's transaction, at REPEATABLE READ or SERIALIZABLE, cannot see
	// all of the log. Retry the whole transaction. The error also wraps the server's, with SQLSTATE 40001.
	ErrStaleSnapshot = errors.New("stale snapshot")
	// ErrHistoryChanged means that the log is not the one that a position was read from: it has been restored
	// from a backup, has failed over to a standby that was behind, or has been replaced. Reading on would skip events.
	ErrHistoryChanged = errors.New("the log's history has changed")
	// ErrRowRefused means that a bridged table cannot take the row for an event in a stream, or that a row which
	// a cutover left out has the event's version. The message says what to do.
	ErrRowRefused = errors.New("the legacy table cannot take the event")
	// ErrBridgeBroken means that the log may lack rows of its bridged table, as after a change to a mapped column.
	// Reads and appends fail with it until an operator has run backfill bridge again.
	ErrBridgeBroken = errors.New("the bridge is broken")
	// ErrSchema means that the schema is missing, older than this package, too new to serve it, or renamed;
	// or that it is being restored from a dump.
	ErrSchema = schema.ErrMismatch
)

// VersionError reports a stream that is not at the expected version. It matches [ErrConflict].
type VersionError struct {
	Tag              string
	Expected, Actual int64
}

// Error names the stream and both versions.
func (e *VersionError) Error() string {
	return fmt.Sprintf("%v: %q is at version %d, not %d; read it again and retry",
		ErrConflict, e.Tag, e.Actual, e.Expected)
}

// Unwrap returns [ErrConflict].
func (e *VersionError) Unwrap() error { return ErrConflict }

func tagIncomplete(what string) error {
	return fmt.Errorf("%w: the answer for %s would be partial; "+
		"wait for backfill tag add or tag remove to finish, or run it again if it has stopped", ErrTagIncomplete, what)
}
