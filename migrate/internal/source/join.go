package source

import (
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// join is what the template of a preset's join sees.
type join struct {
	Schema, Table string
	// Log is the quoted schema of a log that has been bridged, and Prefix goes before the table's stream ids there.
	Log, Prefix string
	// Wanted names a relation (event_id, via) to narrow a join with links to. A via of NULL is the event itself.
	Wanted string
	// NoLinks is set for a mapping of schema version 7, under which each event is in the first stream that has it.
	NoLinks bool
	// EveryEvent also gives those whose streams have been deleted since the log took them.
	EveryEvent bool
}

func joinOf(t *catalog.Table) join { return join{Schema: pg.Ident(t.Schema), Table: t.Origin} }

// under has the join follow a stored mapping, and look into the log once that has been bridged with its links.
func (j join) under(m Mapping, log pg.Log) join {
	if j.NoLinks = !m.Links; m.Bridged && m.Links {
		j.Log, j.Prefix = log.Quoted(), m.Prefix
	}
	return j
}

func (j join) render(p preset) string { return pg.Render(templates, p.join, j) }

// LinkID is SQL for the id under which a link is stored, given what tells it from its event's others.
func (join) LinkID(which, event string) string {
	return uuidFrom(`'link/' || ` + event + ` || '/' || ` + which)
}

// Stored is a subquery for the stream and version at which the log has an id, if it has.
func (j join) Stored(id string) string {
	return j.fromLog("stored", id, `(SELECT NULL::text AS stream, NULL::bigint AS version)`)
}

// LastVersion is SQL for a stream's last version in the log, or -1.
func (j join) LastVersion(stream string) string { return j.fromLog("last_version", stream, "-1") }

func (j join) fromLog(template, of, without string) string {
	if j.Log == "" {
		return without
	}
	return pg.Render(templates, template, struct{ Log, Prefix, Of string }{j.Log, j.Prefix, of})
}
