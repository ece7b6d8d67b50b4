package source

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/finding"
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
	return []Field{
		FieldStream, FieldVersion, FieldType, FieldData,
		FieldMetadata, FieldPosition, FieldID, FieldOccurredAt, FieldRecordedAt,
	}
}

func (f Field) required() bool { return slices.Index(Fields(), f) <= slices.Index(Fields(), FieldData) }

func (f Field) meaning() string {
	return map[Field]string{
		FieldStream: "the stream id", FieldVersion: "the stream version", FieldType: "the event's type",
		FieldData: "the event's data", FieldMetadata: "the event's metadata", FieldPosition: "the global position",
		FieldID: "the event's id", FieldOccurredAt: "the time of the event", FieldRecordedAt: "the time it was stored",
	}[f]
}

// MapFlag is the command's flag that gives a field.
func MapFlag(field Field, sql string) string {
	return "--map " + finding.ShellQuote(string(field)+"="+sql)
}

// Mapping says how legacy rows become events. It is stored with the first run, so its JSON must stay readable.
type Mapping struct {
	// Preset names the system whose layout was recognised, if any.
	Preset string `json:"preset,omitempty"`
	// Fields holds an SQL expression for each field that the table has.
	Fields map[Field]string `json:"fields"`
	// Reasons says why each was chosen, in the call that chose it.
	Reasons map[Field]string `json:"-"`
	// Extra names the columns that are kept in each event's Extra, because no field holds them whole.
	Extra []string `json:"extra,omitempty"`
	Where string   `json:"where,omitempty"`
	// PresetWhere is the preset's condition on rows, which applies beside the user's.
	PresetWhere string `json:"preset_where,omitempty"`
	Renumber    bool   `json:"renumber,omitempty"`
	TimeZone    string `json:"time_zone"`
	// FirstVersion is set only where the user gave it.
	FirstVersion *int64 `json:"first_version,omitempty"`

	// Mappings of schema version 7 lack these three.
	// EscapesKey keeps hyphens out of a key's first parts: see key.go. It never changes, because stream ids would.
	EscapesKey bool `json:"escapes_key,omitempty"`
	// KeepsText keeps as text every value that JSON may not give back: see verbatim.go.
	KeepsText bool `json:"keeps_text,omitempty"`
	// Links takes in a system's links where it can: see links.go.
	Links bool `json:"links,omitempty"`

	// Fill and HeadsFill hold SQL by the names of columns. The others are what their flags said: see fill.go.
	Fill       map[string]string `json:"fill,omitempty"`
	HeadsFill  map[string]string `json:"heads_fill,omitempty"`
	HeadsTable string            `json:"heads,omitempty"`
	WriteWith  string            `json:"write_with,omitempty"`
	// Bridged is set from the first bridge on. The log then keeps its events, whatever becomes of their rows.
	Bridged bool `json:"bridged,omitempty"`
	// Prefix goes before each stream id, where a log has several tables. It ends in a hyphen.
	Prefix string `json:"prefix,omitempty"`
	// FormerName is the table's at the first run, if it has been renamed since. Derived ids go on using it.
	FormerName string `json:"former_name,omitempty"`
}
