package dcb

import (
	"context"
	"fmt"
	"time"
)

// Append stores all of the events or none, if every condition holds, and returns the last one's position.
// When it returns, the events are durable. If they all have the ids of one earlier append, it stores
// nothing and returns that append's result.
//
// It fails with [ErrConflict], [ErrInvalid], [ErrDuplicateID], [ErrGateTimeout], [ErrNotCutOver],
// [ErrTagIncomplete], the context's error or the database's.
// Nothing has been written, unless the error matches [ErrOutcomeUnknown].
func (s *Store) Append(ctx context.Context, events []Event, conditions ...Condition) (Position, error) {
	v, err := s.append(ctx, events, nil, conditions)
	return v.at, err
}

// Tip is the last event that an append gave to one stream.
type Tip struct {
	Version  int64
	Position Position
}

// AppendVersioned is [Store.Append] that also requires streams to be at expected versions, and returns
// a Tip for each. Besides a version, an expectation can hold the constants of package streams.
//
// A stream at another version fails it with a [*VersionError]. Each expected tag must be a stream's,
// be named once, and be on one of the events; otherwise it fails with [ErrInvalid].
func (s *Store) AppendVersioned(ctx context.Context, events []Event, expected []TagVersion, conditions ...Condition) ([]Tip, error) {
	v, err := s.append(ctx, events, expected, conditions)
	if err != nil {
		return nil, err
	}
	tips := make([]Tip, len(expected))
	for i := range tips {
		tips[i] = Tip{Version: v.versions[i], Position: Position(v.positions[i])}
	}
	return tips, nil
}

func (s *Store) append(ctx context.Context, events []Event, expected []TagVersion, conditions []Condition) (v verdict, err error) {
	if err := s.usable(); err != nil {
		return v, err
	}
	if s.observer.Append != nil {
		done := s.observer.Append(ctx, len(events))
		defer func() { done(err) }()
	}
	r, err := newRequest(events, expected, conditions)
	if err != nil {
		return verdict{}, err
	}
	if err := ctx.Err(); err != nil {
		return verdict{}, err
	}
	if s.tx != nil {
		v, err = s.appendInTx(ctx, r)
	} else {
		v, err = s.submit(ctx, r)
	}
	if err == nil {
		err = s.refusal(r, v)
	}
	if err != nil {
		return verdict{}, err
	}
	return v, nil
}

// verdict is one row from the SQL function append, which documents the fields.
type verdict struct {
	outcome             outcome
	at                  Position
	culprit             int
	versions, positions []int64
	gateWait            time.Duration
}

type outcome string

const (
	stored          outcome = "stored"
	conditionFailed outcome = "condition"
	versionDiffers  outcome = "version"
	idsTaken        outcome = "ids"
	tagging         outcome = "tagging"
	logClosed       outcome = "closed"
)

func (s *Store) refusal(r *request, v verdict) error {
	switch v.outcome {
	case stored:
		return nil
	case conditionFailed:
		return fmt.Errorf("%w: the event at position %d matches the condition, which allows none after position %d; read again and retry",
			ErrConflict, v.at, r.afters[v.culprit])
	case versionDiffers:
		want := r.expected[v.culprit]
		return &VersionError{Tag: want.Tag, Expected: want.Version, Actual: int64(v.at)}
	case idsTaken:
		return fmt.Errorf("%w: the event at position %d has one of these ids, but this is no repeat of its append; "+
			"repeat that append whole, or give new events new ids", ErrDuplicateID, v.at)
	case tagging:
		return tagIncomplete("the tags " + r.items.tags[v.culprit])
	case logClosed:
		return fmt.Errorf("%w: schema %q is a copy of a legacy table that is the truth; write to that table until backfill cutover has run", ErrNotCutOver, s.schema)
	}
	return fmt.Errorf("%w: the database answered %q; upgrade Tributary", ErrSchema, v.outcome)
}
