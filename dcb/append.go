package dcb

import (
	"context"
)

// Append stores all of the events or none, if every condition holds, and returns the last one's position.
// When it returns, the events are durable. If they all have the ids of one earlier append, it stores
// nothing and returns that append's result.
//
// It fails with [ErrConflict], [ErrInvalid], [ErrDuplicateID], [ErrGateTimeout], [ErrNotCutOver],
// [ErrTagIncomplete], [ErrRowRefused], [ErrBridgeBroken], the context's error or the database's.
// Nothing has been written, unless the error is an [*OutcomeUnknownError].
func (s *Store) Append(ctx context.Context, events []Event, conditions ...Condition) (Position, error) {
	v, err := s.append(ctx, events, nil, conditions)
	return v.At, err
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
func (s *Store) AppendVersioned(
	ctx context.Context, events []Event, expected []TagVersion, conditions ...Condition,
) ([]Tip, error) {
	v, err := s.append(ctx, events, expected, conditions)
	if err != nil {
		return nil, err
	}
	tips := make([]Tip, len(expected))
	for i := range tips {
		tips[i] = Tip{Version: v.Versions[i], Position: Position(v.Positions[i])}
	}
	return tips, nil
}

func (s *Store) append(
	ctx context.Context, events []Event, expected []TagVersion, conditions []Condition,
) (v verdict, err error) {
	if err := s.usable(); err != nil {
		return v, err
	}
	defer s.observeAppend(ctx, len(events))(&err)
	if events, err = s.withMetadata(ctx, events); err != nil {
		return verdict{}, err
	}
	r, err := newRequest(events, expected, conditions)
	if err != nil {
		return verdict{}, err
	}
	if err := ctx.Err(); err != nil {
		return verdict{}, err
	}
	return s.acrossBridge(ctx, r, func() (verdict, error) {
		if s.tx != nil {
			return s.appendInTx(ctx, r)
		}
		return s.submit(ctx, r, nil)
	})
}
