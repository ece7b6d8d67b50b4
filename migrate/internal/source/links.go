package source

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Some systems link an event into further streams. Their join has a row for each link, which becomes an entry of the
// log with a position of its own: see the view entries.
//
// Such a join has two columns that the mapping does not see. tributary_link is a link's id, and NULL for an event.
// tributary_via tells which of the event's rows in the table of links gave this one, if any did.

// Links is where a system keeps them: a table, with the columns event_id and Via.
type Links struct{ Table, Via string }

func hidden(c *catalog.Column) bool { return c.Name == "tributary_link" || c.Name == "tributary_via" }

// LinkTable is empty if the system has no links.
func (src *Source) LinkTable() Links {
	links := presetNamed(src.Preset).links
	if links.Table != "" {
		links.Table = pg.Ident(src.Schema) + "." + links.Table
	}
	return links
}

// Linkable reports whether the mapping names events and streams as the system's links do.
func (m Mapping) Linkable() bool {
	p := presetNamed(m.Preset)
	return p.links.Table != "" && m.Fields[FieldID] == "event_id" &&
		m.Fields[FieldStream] == p.fields[FieldStream][0] && m.Fields[FieldVersion] == p.fields[FieldVersion][0]
}

// HasLinks reports whether links are among the rows. There is no room for them between positions that are kept.
func (src *Source) HasLinks() bool {
	return src.Links && src.Linkable() && (src.log != "" || !src.KeepsPositions())
}

// OnBridge returns the source as a bridge to a log reads it.
func (src Source) OnBridge(log pg.Log) *Source {
	if src.Links = src.Linkable(); src.Links {
		src.log = log.Quoted()
	}
	return &src
}

// Narrowed is the join for just the rows in a relation (event_id, via). The source is on a bridge, and has links.
func (src *Source) Narrowed(wanted string) string {
	j := src.join()
	j.Wanted = wanted
	return "(" + j.render(presetNamed(src.Preset)) + ")"
}

// Turn is SQL by which to order the rows r, given their positions. A link has its event's, and follows it.
func (src *Source) Turn(position string) string {
	if !src.HasLinks() {
		return position
	}
	return position + " + CASE WHEN type = " + pg.Literal(stream.LinkType) + " THEN 0.5 ELSE 0 END"
}

// named is a field's SQL with its name. For a link it gives what the log stores instead.
func (src *Source) named(name, sql string) string {
	link, ok := map[string]string{
		"type": pg.Literal(stream.LinkType), "data": `convert_to(to_json(event_id)::text, 'UTF8')`,
		"id": "tributary_link", "metadata": "NULL", "extra": "NULL", "verbatim": "NULL",
	}[name]
	if ok && src.HasLinks() {
		sql = "CASE WHEN tributary_link IS NULL THEN " + sql + " ELSE " + link + " END"
	}
	return sql + " AS " + name
}

// CheckLinks reports it if the table has links that the log would lack.
func (src *Source) CheckLinks(ctx context.Context, conn *pg.Conn, report finding.Reporter) error {
	if src.LinkTable().Table == "" || src.HasLinks() {
		return nil
	}
	var (
		count   int64
		example *string
	)
	err := conn.QueryRow(ctx, `SELECT count(*), min(`+presetNamed(src.Preset).fields[FieldStream][0]+`) FROM `+
		src.Quoted+` WHERE tributary_link IS NOT NULL`).Scan(&count, &example)
	if err != nil || count == 0 {
		return err
	}
	remedy := "give --renumber, since each link needs a position of its own"
	if !src.Linkable() {
		remedy = "leave out --map for the stream, the version and the id"
	}
	report("links_left_out", fmt.Sprintf("links into further streams are left out of the log: %d in all, such as "+
		"into %q", count, *example), remedy+"; before any switch, --restart copies afresh")
	return nil
}
