package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Request is what the user says of the mapping. What it leaves out is stored, or else detected.
type Request struct {
	Preset       string
	Map          map[Field]string
	Where        string
	Renumber     bool
	TimeZone     string
	FirstVersion *int64
	Fill         map[string]string
	Heads        string
	WriteWith    string
}

// Resolve finds a table's mapping, and sets the session's time zone by it. Stored is nil for a new copy.
// The source is nil if problems keep the table from being read.
func Resolve(
	ctx context.Context, conn *pg.Conn, found *finding.List, t *catalog.Table, request Request, stored *Stored,
) (*Mapping, *Source, error) {
	p, err := choosePreset(ctx, conn, t, request.Preset, stored)
	if err == nil {
		t, err = relationToRead(ctx, conn, t, p, stored)
	}
	if err != nil {
		return nil, nil, err
	}
	given, err := givenFields(ctx, conn, t, request.Map)
	if err != nil {
		return nil, nil, err
	}
	var m Mapping
	if stored != nil {
		m = stored.Mapping
		m.Fields = maps.Clone(m.Fields)
		maps.Copy(m.Fields, given)
	} else if m, err = findMapping(ctx, conn, found, t, p, given, request.Where); err != nil {
		return nil, nil, err
	}
	maps.DeleteFunc(m.Fields, func(_ Field, sql string) bool { return sql == "" })
	m.Preset = p.name
	m.Where = cmp.Or(strings.TrimSpace(request.Where), m.Where)
	m.Renumber = (m.Renumber || request.Renumber) && m.Fields[FieldPosition] != ""
	m.FirstVersion = cmp.Or(request.FirstVersion, m.FirstVersion)
	if m.TimeZone, err = settleZone(ctx, conn, found, t, m, request.TimeZone); err != nil {
		return nil, nil, err
	}
	if err := m.settleWriting(ctx, conn, t, request); err != nil {
		return nil, nil, err
	}
	// After cutover the events are final, whatever columns the table gains.
	if stored == nil || !stored.Final {
		m.Extra = unmapped(t, m.Fields)
	} else {
		t = stored.asAtCutover(found, t)
	}
	if stored != nil && !stored.Correctable {
		stored.refuseChanges(found, m)
	}
	if len(found.Problems) > 0 && (stored != nil || m.Fields[FieldStream] == "" || m.Fields[FieldVersion] == "") {
		return &m, nil, nil
	}
	src, err := probed(ctx, conn, t, m)
	return &m, src, err
}

// findMapping adds the preset's fields to those given, and detects the rest. Only a new copy does this: a stored
// mapping stands, whatever the rows would say by now.
func findMapping(
	ctx context.Context, conn *pg.Conn, found *finding.List, t *catalog.Table,
	p preset, given map[Field]string, where string,
) (Mapping, error) {
	m := Mapping{PresetWhere: p.where, Where: strings.TrimSpace(where), EscapesKey: true, KeepsText: true}
	m.Links = p.links.Table != ""
	fields := maps.Clone(given)
	if err := cmp.Or(probeWhere(ctx, conn, t, m.Where), p.apply(ctx, conn, t, fields)); err != nil {
		return m, err
	}
	d := detect(t, fields, gather(ctx, conn, t, (&Source{Mapping: m}).Condition()), found)
	m.Fields, m.Reasons = d.fields, d.reasons
	for field := range fields {
		m.Reasons[field] = "from the preset"
	}
	for field := range given {
		m.Reasons[field] = "given"
	}
	return m, d.err
}

// relationToRead swaps the table for its kept self after a cutover, or for a preset's join.
func relationToRead(
	ctx context.Context, conn *pg.Conn, t *catalog.Table, p preset, stored *Stored,
) (*catalog.Table, error) {
	var name string
	switch {
	case stored != nil && stored.KeptAs != "":
		name = stored.KeptAs
	case p.join != "":
		name = fmt.Sprint("pg_temp.tributary_source_", t.OID)
		j := joinOf(t)
		if stored != nil {
			j = j.under(stored.Mapping, stored.Log)
		}
		if err := conn.Temporarily(ctx, `CREATE VIEW `+name+` AS `+j.render(p)); err != nil {
			return nil, fmt.Errorf("join the tables of preset %s: %w", p.name, err)
		}
	default:
		return t, nil
	}
	read, err := catalog.Describe(ctx, conn, name)
	if errors.Is(err, finding.ErrUsage) {
		return nil, fmt.Errorf("the original table, kept as %s, is gone; restore it under that name", name)
	}
	if err != nil {
		return nil, err
	}
	return read.StandingFor(t.Identity).Only(func(c *catalog.Column) bool { return p.join == "" || !hidden(c) }), nil
}

// givenFields checks the user's expressions, and spells those that are just a column as the catalog does.
func givenFields(
	ctx context.Context, conn *pg.Conn, t *catalog.Table, expressions map[Field]string,
) (map[Field]string, error) {
	given := map[Field]string{}
	for _, field := range slices.Sorted(maps.Keys(expressions)) {
		sql := strings.TrimSpace(expressions[field])
		none := strings.EqualFold(sql, "NULL")
		switch {
		case !slices.Contains(Fields(), field):
			return nil, fmt.Errorf("%w: there is no field %q; map one of %v", finding.ErrUsage, field, Fields())
		case sql == "" || none && field.required():
			return nil, fmt.Errorf("%w: %s gives nothing for %s; name a column or an SQL expression",
				finding.ErrUsage, MapFlag(field, sql), field.meaning())
		case none:
			given[field] = ""
			continue
		}
		_, c, err := probe(ctx, conn, t, MapFlag(field, sql), sql)
		if err != nil {
			return nil, err
		}
		if given[field] = sql; c != nil {
			given[field] = c.Quoted
		}
	}
	return given, nil
}

// unmapped names the columns that would be lost without Extra.
func unmapped(t *catalog.Table, fields map[Field]string) (extra []string) {
	whole := streamParts(t, fields[FieldStream])
	for field, sql := range fields {
		// An id of another type may be replaced, or respelled.
		if c := t.Column(sql); c != nil && (field != FieldID || c.Kind == catalog.UUID) {
			whole = append(whole, c)
		}
	}
	for _, c := range t.Columns {
		if !slices.Contains(whole, c) {
			extra = append(extra, c.Name)
		}
	}
	return extra
}
