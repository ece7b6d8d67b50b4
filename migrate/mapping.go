package migrate

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Field is a part of an event that a legacy column can supply.
type Field string

// Stream, version, type and data are required.
const (
	FieldStream     Field = "stream"
	FieldVersion    Field = "version"
	FieldType       Field = "type"
	FieldData       Field = "data"
	FieldMetadata   Field = "metadata"
	FieldPosition   Field = "position"
	FieldID         Field = "id"
	FieldOccurredAt Field = "occurred_at"
	FieldRecordedAt Field = "recorded_at"
)

// Fields lists every field, in the order in which to show them.
func Fields() []Field {
	return []Field{FieldStream, FieldVersion, FieldType, FieldData, FieldMetadata, FieldPosition, FieldID, FieldOccurredAt, FieldRecordedAt}
}

func (f Field) required() bool { return slices.Index(Fields(), f) <= slices.Index(Fields(), FieldData) }

func (f Field) meaning() string {
	return map[Field]string{
		FieldStream: "the stream id", FieldVersion: "the stream version", FieldType: "the event's type",
		FieldData: "the event's data", FieldMetadata: "the event's metadata", FieldPosition: "the global position",
		FieldID: "the event's id", FieldOccurredAt: "the time of the event", FieldRecordedAt: "the time it was stored",
	}[f]
}

// Mapping says how legacy rows become events. It is stored with the first run.
type Mapping struct {
	// Fields holds an SQL expression for each field that the table has.
	Fields map[Field]string `json:"fields"`
	// Extra names the columns that are kept in each event's Extra, because no field holds them whole.
	Extra    []string `json:"extra,omitempty"`
	Where    string   `json:"where,omitempty"`
	Renumber bool     `json:"renumber,omitempty"`
	TimeZone string   `json:"time_zone"`
	// FirstVersion is set only where the user gave it.
	FirstVersion *int64 `json:"first_version,omitempty"`
}

// resolve finds the table and its mapping, from the Config and from what is stored or can be detected.
// It leaves s.source nil if problems keep the table from being read.
func (s *session) resolve(ctx context.Context) error {
	t, err := s.describe(ctx, s.config.Table)
	if err != nil {
		return err
	}
	s.report.Table = t.quoted
	given, err := s.givenFields(ctx, t)
	if err != nil {
		return err
	}

	var m Mapping
	resuming := s.state != nil && (!s.config.Restart || s.state.cutOver)
	switch {
	case resuming && s.state.table != t.quoted:
		s.problem("other_table", fmt.Sprintf("schema %q holds a copy of %s", s.schema, s.state.table),
			"give each table a log of its own with --schema")
		return nil
	case resuming:
		m = s.state.mapping
		m.Fields = maps.Clone(m.Fields)
		maps.Copy(m.Fields, given)
	default:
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

// useTimeZone makes the session read zoneless times in a zone. It takes only the zone database's names,
// because PostgreSQL reads an offset such as "+02" or "UTC+2" with a sign that few expect.
func (s *session) useTimeZone(ctx context.Context, zone string) (string, error) {
	if zone == "UTC" {
		return zone, s.exec(ctx, `SET TimeZone = 'UTC'`)
	}
	var name *string
	err := s.conn.QueryRow(ctx, `SELECT (SELECT set_config('TimeZone', name, false) FROM pg_timezone_names WHERE lower(name) = lower($1) LIMIT 1)`, zone).Scan(&name)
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
	compare("--where", stored.Where, now.Where)
	compare("--renumber", fmt.Sprint(stored.Renumber), fmt.Sprint(now.Renumber))
	compare("--time-zone", stored.TimeZone, now.TimeZone)
	if s.state.cutOver && now.FirstVersion != nil {
		compare("--first-version", fmt.Sprint(s.state.firstVersion), fmt.Sprint(*now.FirstVersion))
	}
	if len(changes) == 0 {
		compare("the list of unmapped columns", fmt.Sprintf("%q", stored.Extra), fmt.Sprintf("%q", now.Extra))
	}
	if len(changes) == 0 {
		return
	}
	remedy := "leave the flags out to use the stored mapping, or discard the copy with run --restart and all the flags you want"
	if s.state.cutOver {
		remedy = "leave the flags out: after cutover the mapping is final"
	}
	s.problem("mapping_changed", "the mapping has changed since the copy began: "+strings.Join(changes, "; "), remedy)
}
