// Package streams is an aggregate stream store on a DCB log.
//
// A stream is the tag "stream:" + id, and an expected version is the condition that nothing with that
// tag has arrived since. So streams and DCB queries share one log, and each side's concurrency check
// sees the other's writes.
//
// A new log counts versions from 0, and its empty streams are at -1. A log migrated from a table that
// counted from 1 goes on doing so, and its empty streams are at 0.
//
// Besides the failures that they name, all methods can fail as those of [dcb.Store] do.
package streams

import (
	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/stream"
)

// These can stand in for an expected version, whichever version the log counts from.
const (
	// NoStream (-1) requires that the stream has no events.
	NoStream = stream.None
	// Any (-2) requires nothing.
	Any = stream.Any
	// StreamExists (-4) requires that the stream has an event.
	StreamExists = stream.Exists
)

// Store reads and appends streams. It is safe for concurrent use.
type Store struct{ log *dcb.Store }

// New returns the streams of a log. If that is nil, calls fail with [dcb.ErrInvalid].
func New(log *dcb.Store) *Store { return &Store{log} }

// WithTx returns the streams as the caller's transaction sees them. See [dcb.Store.WithTx] for what that
// means for other writers, and for how calls can then fail.
func (s *Store) WithTx(tx pgx.Tx) *Store { return New(s.log.WithTx(tx)) }

// Tag returns the tag that a stream's events carry, for use in DCB queries and events.
func Tag(streamID string) string { return stream.Prefix + streamID }

// Recorded is an event with its place in a stream.
type Recorded struct {
	dcb.Recorded
	StreamID string
	Version  int64
}

// Result is the version and position of the last event that an append gave to a stream.
type Result struct {
	Version  int64
	Position dcb.Position
}
