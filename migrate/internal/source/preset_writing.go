package source

import (
	"strings"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// presetWriting is how a system itself adds an event, where that is more than an insert and a table of heads.
type presetWriting struct {
	// lock is SQL over the event's fields that takes what the system's writers rely on.
	lock string
	// fills are as the user's, which override them. One for a column that the table lacks is passed over.
	fills map[string]string
	// write names a template of statements that take the place of the insert and of advancing a head.
	// They see the subquery .Event, and the tables .Table and .Schema.NAME. If the version is taken,
	// they must fail with a unique violation.
	write string
}

var presetWritings = map[string]presetWriting{
	// write_message reads a stream's version under a lock on its category, and does not expect it to change.
	"message-db": {
		lock: `pg_advisory_xact_lock(('x' || left(md5(split_part(stream, '-', 1)), 16))::bit(64)::bigint)`,
	},
}

// PresetLock is SQL over [Event] that takes the lock which the system's own writers take, or is "".
func (m Mapping) PresetLock() string { return presetWritings[m.Preset].lock }

// PresetWrite is PL/pgSQL statements that store an event as the system does, or is "". event is as [Event] gives it.
func (src *Source) PresetWrite(event string) string {
	name := presetWritings[src.Preset].write
	if name == "" {
		return ""
	}
	return strings.TrimSuffix(pg.Render(templates, name, struct{ Schema, Table, Event string }{
		pg.Ident(src.Schema), src.Origin, event,
	}), ";")
}
