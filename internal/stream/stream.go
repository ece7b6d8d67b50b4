// Package stream holds what the log, the facade and the backfill must agree on about streams.
package stream

// Prefix begins the tag of every stream.
const Prefix = "stream:"

// Expected versions that stand for a state of the stream. The SQL function append knows the same numbers.
const (
	None   int64 = -1
	Any    int64 = -2
	Exists int64 = -4
)

// LinkType is that of a stored link, which puts an event into one more stream. Readers get the event's own type.
const LinkType = "$tributary-link"
