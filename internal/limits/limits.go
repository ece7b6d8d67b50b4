// Package limits holds the sizes and the rules for text that appends, queries and the backfill enforce.
// docs/guarantees.md states them.
package limits

// A tag and a type must each fit in a B-tree entry of about 2,700 bytes.
const (
	TypeBytes     = 1024
	TagBytes      = 1024
	StreamIDBytes = TagBytes - len("stream:")
)

// One append is one protocol message, which holds at most 1 GiB, and hex encoding doubles its bytes.
const (
	PayloadBytes    = 64 << 20
	AppendBytes     = 256 << 20
	TagsPerEvent    = 1000
	EventsPerAppend = 250_000
	TagsPerAppend   = 1_000_000
)

// These bound a query, and all the conditions of one append together.
const (
	QueryItems = 10_000
	QueryTerms = 50_000
)

// An event's time must lie in the years that RFC 3339 can write.
const (
	FirstYear = 1
	LastYear  = 9999
)
