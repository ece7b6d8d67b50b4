package dcb

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"
)

// Position is an event's place in the log. Positions start at 1 and rise in commit order.
type Position int64

// Event is a fact to append.
type Event struct {
	// ID is unique in the log. A zero ID is replaced by a new one.
	ID uuid.UUID
	// Type must not be empty.
	Type string
	// Tags are a set. They are read back sorted, each once.
	Tags []string
	// Data and Metadata are opaque. Nil stays nil, and empty stays empty, unless [WithMetadata] adds to it.
	Data, Metadata []byte
	// OccurredAt is kept to the microsecond and read back in UTC. A zero time is replaced by the time of the append.
	OccurredAt time.Time
}

// Recorded is an event in the log. Its OccurredAt is zero only if it was migrated from a row with no time.
type Recorded struct {
	Event
	Position   Position
	RecordedAt time.Time
	// Versions has one entry for each stream tag, in the order in which the tags were appended.
	Versions []TagVersion
	// Extra is a JSON object of a migrated row's unmapped columns, or nil.
	Extra json.RawMessage
	// LinkTo is 0, except where old code has linked the event into one more stream. It is then the event's own
	// position, and Position, Tags and Versions are the link's. Only a query item with tags matches a link.
	LinkTo Position
}

// TagVersion is a version in the stream that a tag names.
type TagVersion struct {
	Tag     string
	Version int64
}
