package dcb

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
)

// OutcomeUnknownError reports an append that may have been stored. It matches [ErrOutcomeUnknown] and its cause.
// Packages streams and decide pass it on. Do not make the call again as it was: events without ids would get new ones.
type OutcomeUnknownError struct {
	// IDs are those of the append's events, in order, with the ones that were made for them.
	IDs []uuid.UUID

	cause   error
	log     *shared
	request *request
}

func (s *shared) outcomeUnknown(r *request, cause error) error {
	ids := make([]uuid.UUID, len(r.events))
	for i, e := range r.events {
		ids[i] = e.ID
	}
	return &OutcomeUnknownError{IDs: ids, cause: cause, log: s, request: r}
}

// Error names the first event's id, and the cause.
func (e *OutcomeUnknownError) Error() string {
	if len(e.IDs) == 0 {
		return ErrOutcomeUnknown.Error()
	}
	return fmt.Sprintf("%v: the append that begins with event %s may have been stored; "+
		"to find out, call this error's Repeat, or append again with the same event ids: %v",
		ErrOutcomeUnknown, e.IDs[0], e.cause)
}

// Unwrap returns [ErrOutcomeUnknown] and the cause.
func (e *OutcomeUnknownError) Unwrap() []error {
	if e.cause == nil {
		return []error{ErrOutcomeUnknown}
	}
	return []error{ErrOutcomeUnknown, e.cause}
}

// Repeat sends the same append again, with its ids, expected versions and conditions. If it returns a position,
// the events are in the log, once. If it fails with another OutcomeUnknownError, call that one's Repeat later.
// After any other error, such as [ErrConflict], neither attempt has stored anything.
func (e *OutcomeUnknownError) Repeat(ctx context.Context) (_ Position, err error) {
	if e == nil || e.log == nil {
		return 0, fmt.Errorf("%w: this error came from no append; get it with errors.As", ErrInvalid)
	}
	defer e.log.observeAppend(ctx, len(e.request.events))(&err)
	v, err := e.log.submit(ctx, e.request, errRepeated)
	return v.At, err
}

var errRepeated = errors.New("an earlier attempt gave no answer")
