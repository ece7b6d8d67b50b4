package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// resolve finds the table and its mapping, from the Config and from what is stored or can be detected.
// It leaves s.source nil if problems keep the table from being read.
func (s *session) resolve(ctx context.Context) error {
	t, err := s.describe(ctx, s.config.Table)
	if err != nil {
		return err
	}
	s.report.Table = t.origin
	var m Mapping
	resuming := s.state != nil && (!s.config.Restart || s.state.cutOver)
	if resuming && s.state.table != t.origin {
		s.problem("other_table", fmt.Sprintf("schema %q holds a copy of %s", s.schema, s.state.table),
			"give each table a log of its own with --schema")
		return nil
	}
	if resuming {
		m = s.state.mapping
	}
	p, err := s.choosePreset(ctx, t, resuming)
	if err == nil {
		m.Preset = p.name
		t, err = s.relationToRead(ctx, t, p)
	}
	if err != nil {
		return err
	}
	given, err := s.givenFields(ctx, t)
	if err != nil {
		return err
	}
	if resuming {
		m.Fields = maps.Clone(m.Fields)
		maps.Copy(m.Fields, given)
	} else {
		if err := s.applyPreset(ctx, t, p, given); err != nil {
			return err
		}
		m.PresetWhere = p.where
		d := detect(t, given)
		m.Fields, s.report.Problems, s.report.Warnings = d.fields, d.problems, d.warnings
	}
	maps.DeleteFunc(m.Fields, func(_ Field, sql string) bool { return sql == "" })
	m.Where = cmp.Or(strings.TrimSpace(s.config.Where), m.Where)
	m.Renumber = (m.Renumber || s.config.Renumber) && m.Fields[FieldPosition] != ""
	m.FirstVersion = cmp.Or(s.config.FirstVersion, m.FirstVersion)
	if m.TimeZone, err = s.useTimeZone(ctx, cmp.Or(s.config.TimeZone, m.TimeZone, "UTC")); err != nil {
		return err
	}
	// After cutover the events are final, whatever columns the table gains.
	if !resuming || !s.state.cutOver {
		m.Extra = unmapped(t, m.Fields)
	}
	s.report.Mapping = &m

	if resuming {
		s.refuseChanges(s.state.mapping, m)
	}
	if len(s.report.Problems) > 0 && (resuming || m.Fields[FieldStream] == "" || m.Fields[FieldVersion] == "") {
		return nil
	}
	s.source, err = s.newSource(ctx, t, m)
	return err
}

// relationToRead swaps the table for its kept self after a cutover, or for a preset's join.
func (s *session) relationToRead(ctx context.Context, t *table, p preset) (*table, error) {
	var name string
	switch {
	case s.state != nil && s.state.keptAs != "":
		name = s.state.keptAs
	case p.join != "":
		name = "pg_temp.tributary_source"
		if err := s.temporarily(ctx, `CREATE VIEW `+name+` AS `+p.joinIn(t)); err != nil {
			return nil, fmt.Errorf("join the tables of preset %s: %w", p.name, err)
		}
	default:
		return t, nil
	}
	read, err := s.describe(ctx, name)
	if errors.Is(err, ErrUsage) {
		return nil, fmt.Errorf("the original table, kept as %s, is gone; restore it under that name", name)
	}
	if err != nil {
		return nil, err
	}
	read.identity = t.identity
	return read, nil
}

// givenFields checks the Config's expressions, and spells those that are just a column as the catalog does.
func (s *session) givenFields(ctx context.Context, t *table) (map[Field]string, error) {
	given := map[Field]string{}
	for _, field := range slices.Sorted(maps.Keys(s.config.Map)) {
		sql := strings.TrimSpace(s.config.Map[field])
		none := strings.EqualFold(sql, "NULL")
		switch {
		case !slices.Contains(Fields(), field):
			return nil, fmt.Errorf("%w: there is no field %q; map one of %v", ErrUsage, field, Fields())
		case sql == "" || none && field.required():
			return nil, fmt.Errorf("%w: %s gives nothing for %s; name a column or an SQL expression", ErrUsage, mapFlag(field, sql), field.meaning())
		case none:
			given[field] = ""
			continue
		}
		_, c, err := s.probe(ctx, t, mapFlag(field, sql), sql)
		if err != nil {
			return nil, err
		}
		if given[field] = sql; c != nil {
			given[field] = c.quoted
		}
	}
	return given, nil
}

// useTimeZone makes the session read zoneless times in a zone. It takes only names such as Area/City:
// PostgreSQL reads "UTC+2" with a sign that few expect, and "CET" with or without summer time, depending on where it stands.
func (s *session) useTimeZone(ctx context.Context, zone string) (string, error) {
	if zone == "UTC" {
		return zone, s.exec(ctx, `SET TimeZone = 'UTC'`)
	}
	var name *string
	err := s.conn.QueryRow(ctx, `SELECT (SELECT set_config('TimeZone', name, false) FROM pg_timezone_names WHERE lower(name) = lower($1) AND name ~ '/|^UTC$' LIMIT 1)`, zone).Scan(&name)
	if err != nil {
		return "", fmt.Errorf("set the time zone: %w", err)
	}
	if name == nil {
		return "", fmt.Errorf("%w: the server knows no time zone %q; give a name such as Europe/Berlin", ErrUsage, zone)
	}
	return *name, nil
}

// unmapped names the columns that would be lost without Extra.
func unmapped(t *table, fields map[Field]string) (extra []string) {
	whole := t.streamParts(fields[FieldStream])
	for field, sql := range fields {
		// An id of another type may be replaced, or respelled.
		if c := t.column(sql); c != nil && (field != FieldID || c.kind == kindUUID) {
			whole = append(whole, c)
		}
	}
	for _, c := range t.columns {
		if !slices.Contains(whole, c) {
			extra = append(extra, c.name)
		}
	}
	return extra
}

func (s *session) refuseChanges(stored, now Mapping) {
	var changes []string
	compare := func(what, before, after string) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", what, cmp.Or(before, "not set"), cmp.Or(after, "not set")))
		}
	}
	for _, field := range Fields() {
		compare(string(field), stored.Fields[field], now.Fields[field])
	}
	compare("--preset", stored.Preset, now.Preset)
	compare("--where", stored.Where, now.Where)
	compare("--renumber", fmt.Sprint(stored.Renumber), fmt.Sprint(now.Renumber))
	compare("--time-zone", stored.TimeZone, now.TimeZone)
	if s.state.cutOver && now.FirstVersion != nil {
		compare("--first-version", fmt.Sprint(s.state.firstVersion), fmt.Sprint(*now.FirstVersion))
	}
	switch {
	case len(changes) > 0:
		remedy := "leave the flags out to use the stored mapping, or copy afresh with " + s.restartAdvice()
		if s.state.cutOver {
			remedy = "leave the flags out: after cutover the mapping is final"
		}
		s.problem("mapping_changed", "the mapping has changed since the copy began: "+strings.Join(changes, "; "), remedy)
	case !slices.Equal(stored.Extra, now.Extra):
		s.problem("columns_changed", fmt.Sprintf("the table's unmapped columns were %q when the copy began, and are now %q", stored.Extra, now.Extra),
			"undo that change, or copy afresh with "+s.restartAdvice())
	}
}
