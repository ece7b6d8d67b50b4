package migrate

import "github.com/tributary/tributary/migrate/internal/source"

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
func Fields() (all []Field) {
	for _, field := range source.Fields() {
		all = append(all, Field(field))
	}
	return all
}

// Presets lists the systems whose tables are recognised.
func Presets() []string { return source.Presets() }

// Mapping says how legacy rows become events. It is stored with the first run.
type Mapping struct {
	// Preset names the system whose layout was recognised, if any.
	Preset string `json:"preset,omitempty"`
	// Fields holds an SQL expression for each field that the table has.
	Fields map[Field]string `json:"fields"`
	// Reasons tells people why each was chosen. It is empty for a mapping that was stored by an earlier call.
	Reasons map[Field]string `json:"reasons,omitempty"`
	// Extra names the columns that are kept in each event's Extra, because no field holds them whole.
	Extra []string `json:"extra,omitempty"`
	Where string   `json:"where,omitempty"`
	// PresetWhere is the preset's condition on rows, which applies beside the user's.
	PresetWhere string `json:"preset_where,omitempty"`
	Renumber    bool   `json:"renumber,omitempty"`
	TimeZone    string `json:"time_zone"`
	// FirstVersion is set only where the user gave it.
	FirstVersion *int64 `json:"first_version,omitempty"`
	// Prefix begins each stream id, where the log has several tables.
	Prefix string `json:"prefix,omitempty"`
	// These are what the [Config] has said. Fill and HeadsFill go by the columns' unquoted names.
	Fill      map[string]string `json:"fill,omitempty"`
	Heads     string            `json:"heads,omitempty"`
	HeadsFill map[string]string `json:"heads_fill,omitempty"`
	WriteWith string            `json:"write_with,omitempty"`
}

func exportMapping(m *source.Mapping) *Mapping {
	if m == nil {
		return nil
	}
	return &Mapping{
		Preset: m.Preset, Fields: convertKeys[Field](m.Fields), Extra: m.Extra, Where: m.Where,
		PresetWhere: m.PresetWhere, Renumber: m.Renumber, TimeZone: m.TimeZone, FirstVersion: m.FirstVersion,
		Fill: m.Fill, Heads: m.HeadsTable, HeadsFill: m.HeadsFill, WriteWith: m.WriteWith,
		Prefix: m.Prefix, Reasons: convertKeys[Field](m.Reasons),
	}
}

func convertKeys[To, From ~string](fields map[From]string) map[To]string {
	converted := map[To]string{}
	for field, sql := range fields {
		converted[To(field)] = sql
	}
	return converted
}
