package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/tributary/tributary/migrate/internal/source"
)

// Config names a legacy table and says how to read it. After the first [Run] the mapping is stored,
// and Table and Schema are enough.
type Config struct {
	// Table is [SCHEMA.]NAME, quoted as in SQL.
	Table string
	// Tables, in place of Table, names several that share the log, which can then only be bridged. One that the log
	// lacks joins it, if one that it has is named too.
	Tables []Table
	// Schema holds the log. The default is "dcb".
	Schema string

	// Preset names one of [Presets], or "none". By default the table's columns decide.
	Preset string
	// Map gives SQL expressions for fields, in place of those found. "NULL" says that there is none.
	Map map[Field]string
	// Where is an SQL condition on the rows to migrate.
	Where string
	// Renumber gives events new positions, where the old ones cannot be kept. See [Checkpoint].
	Renumber bool
	// TimeZone is the zone in which times that have none are read and written, such as "Europe/Berlin".
	// The default is the one in the column's default, or else UTC.
	TimeZone string
	// FirstVersion is where Go begins a stream: 0 or 1. If it is nil, most of the table's streams decide.
	FirstVersion *int64
	// Tags are rules such as "customer=$.customerId", to add to those that the log has. See [AddRules].
	// To [RemoveRules] they are those to remove.
	Tags []string
	// RequireHits makes [AddRules] look first, and add nothing if a new rule gives no event a tag.
	RequireHits bool

	// Fill gives SQL for the table's columns, by their SQL names, in the rows that a bridge writes for Go's events.
	// It sees the event's stream, version, type, id, tags, data, metadata and times. "DEFAULT" takes a fill back.
	Fill map[string]string
	// Heads names the table in which old code keeps its streams' versions, or is "none". By default it is looked for.
	// On a bridge, Go's appends advance it. A Fill for TABLE.COLUMN gives a new stream's row there its values.
	Heads string
	// WriteWith names a function that stores Go's events on a bridge, in place of our inserts. "none" takes it back.
	// Its parameters are named as the fields that a Fill sees.
	WriteWith string

	// Restart makes Run discard an earlier copy and its mapping. It is refused after cutover.
	Restart bool
	// Bridge makes Run go on to open a bridge, and Cutover to cut over.
	Bridge, Cutover bool
	// Follow makes Run go on copying until its context ends or a switch takes over. Neither is an error.
	Follow bool
	// RejectLegacyWrites makes a cutover leave the table in place, refusing writes, instead of a view that takes them.
	RejectLegacyWrites bool
	// LeaveInLog lets a rollback go ahead without the events that the table cannot hold, and with rows that differ.
	LeaveInLog bool
	// AllowPublication lets a call create or upgrade the log's tables although a subscriber may hear of them.
	AllowPublication bool

	// SessionPooler vouches that a pooler or proxy in between gives each client a session of its own.
	// Without it, a call that finds one fails with [ErrUsage].
	SessionPooler bool
	// MaxRate bounds the rows checked, copied, compared or tagged in a second, except under a lock that holds up
	// writers. Zero is no bound.
	MaxRate int
	// BatchSize is the number of rows copied in one transaction. The default is 10,000.
	BatchSize int
	// LockTimeout bounds one wait for a lock that holds up writers. The default is 100 milliseconds.
	LockTimeout time.Duration
	// LockAttempts bounds the number of such waits. The default is 20.
	LockAttempts int
	// Progress, if set, is called on the caller's goroutine as the work advances.
	Progress func(Progress)
}

// settle checks the Config, and fills in its defaults.
func (c *Config) settle() error {
	c.BatchSize, c.LockTimeout = cmp.Or(c.BatchSize, 10_000), cmp.Or(c.LockTimeout, 100*time.Millisecond)
	c.LockAttempts = cmp.Or(c.LockAttempts, 20)
	switch {
	case c.Table != "" && len(c.Tables) > 0:
		return errors.New("both Table and Tables are set; name all the tables in Tables")
	case c.BatchSize < 0:
		return fmt.Errorf("the batch size is %d; give 1 or more", c.BatchSize)
	case c.MaxRate < 0:
		return fmt.Errorf("the rate is %d; give 1 or more, or 0 for no bound", c.MaxRate)
	case c.LockAttempts < 0:
		return fmt.Errorf("the number of lock attempts is %d; give 1 or more", c.LockAttempts)
	case c.Bridge && (c.Cutover || c.RejectLegacyWrites):
		return errors.New("a bridge leaves the table to old code, and a cutover does not; ask for one of them")
	case c.Follow && c.Bridge:
		return errors.New("--follow never gets to --bridge; run backfill bridge beside it when you are ready")
	case c.Follow && c.Cutover:
		return errors.New("--follow never gets to --cutover; run backfill cutover beside it when you are ready")
	case c.LockTimeout < time.Millisecond || c.LockTimeout > 24*time.Hour:
		return fmt.Errorf("the lock timeout is %v; give one from 1ms to 24h", c.LockTimeout)
	case c.FirstVersion != nil && *c.FirstVersion != 0 && *c.FirstVersion != 1:
		return fmt.Errorf("the first version is %d; give 0 or 1", *c.FirstVersion)
	}
	if len(c.Tables) == 1 && c.Tables[0].Prefix == "" {
		*c = c.of(c.Tables[0])
	}
	if c.MaxRate > 0 {
		c.BatchSize = min(c.BatchSize, max(c.MaxRate/10, 1))
	}
	return nil
}

func (c Config) request() source.Request {
	return source.Request{
		Preset: c.Preset, Map: convertKeys[source.Field](c.Map), Where: c.Where,
		Renumber: c.Renumber, TimeZone: c.TimeZone, FirstVersion: c.FirstVersion, Fill: c.Fill, Heads: c.Heads,
		WriteWith: c.WriteWith,
	}
}
