package source

type options = map[Field][]string

const (
	keepsHeads = "this system keeps stream heads in another table, which appends from Go would not advance"
	isoSeconds = `to_char(e.occurred_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')`
	isoMillis  = `to_char(e.occurred_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`
)

// presets are tried in order. docs/systems.md says where each layout was checked. Fields that a preset
// does not list are detected.
var presets = []preset{{
	name:    "message-db",
	columns: names{"globalposition", "position", "time", "streamname", "type", "data", "metadata", "id"},
	fields: options{
		FieldStream: {"stream_name"}, FieldVersion: {"position"},
		FieldPosition: {"global_position"}, FieldOccurredAt: {`"time"`},
	},
	underView: Limit{
		"write_message takes an advisory lock and then the gate, so a transaction that writes under two such locks " +
			"can deadlock with any other writer",
		"write to one category in each transaction, or retry on SQLSTATE 40P01",
	},
}, {
	name:    "marten",
	columns: names{"seqid", "id", "streamid", "version", "data", "type", "timestamp", "tenantid"},
	fields: options{
		FieldStream: {"stream_id"}, FieldVersion: {"version"}, FieldPosition: {"seq_id"},
		FieldID: {"id"}, FieldType: {"type"},
		FieldData:     {"coalesce(bdata, convert_to(data::text, 'UTF8'))", "data"},
		FieldMetadata: {"headers", "NULL"}, FieldOccurredAt: {`"timestamp"`},
	},
	keyed:     struct{ column, stream string }{"tenant_id", "tenant_id || '-' || stream_id"},
	where:     "type <> 'tombstone'",
	sequences: []string{"mt_events_sequence"},
	noOldSQL:  keepsHeads,
	caveat:    "archived events are copied like any other; archiving and masking are refused after cutover",
}, {
	name: "emmett",
	columns: names{
		"streamid", "streamposition", "partition", "messagekind", "messagetype", "messagedata", "globalposition",
	},
	fields: options{
		FieldStream: {"CASE WHEN partition IN ('emt:default', 'global') THEN stream_id " +
			"ELSE partition || '-' || stream_id END"},
		FieldVersion: {"stream_position"}, FieldPosition: {"global_position"}, FieldID: {"NULL"},
	},
	key:       "CASE WHEN partition NOT IN ('emt:default', 'global') THEN partition END, stream_id",
	where:     "message_kind = 'E'",
	sequences: []string{"emt_global_message_position"},
	noOldSQL:  keepsHeads,
	caveat:    "commands are left out, so a stream that ends in one continues from its last event's version",
}, {
	name: "axon",
	columns: names{
		"globalindex", "aggregateidentifier", "sequencenumber", "eventidentifier", "payloadtype", "payload",
		"timestamp",
	},
	fields: options{
		FieldStream:  {"aggregate_identifier", "aggregateidentifier"},
		FieldVersion: {"sequence_number", "sequencenumber"},
		FieldType:    {"payload_type", "payloadtype"}, FieldData: {"lo_get(payload)", "payload"},
		FieldMetadata:   {"lo_get(meta_data)", "meta_data", "metadata"},
		FieldOccurredAt: {"time_stamp::timestamptz", `"timestamp"::timestamptz`},
	},
	sequences: []string{"domain_event_entry_seq", "hibernate_sequence"},
	undos: []undo{
		{"time_stamp::timestamptz", "time_stamp", isoMillis},
		{`"timestamp"::timestamptz`, `"timestamp"`, isoMillis},
	},
}, {
	name:     "commanded",
	columns:  names{"eventid", "eventtype", "causationid", "correlationid", "data", "createdat"},
	siblings: []string{"stream_events", "streams"},
	join:     "commanded_rows",
	links:    Links{"stream_events", "stream_id"},
	fields:   options{FieldStream: {"stream_uuid"}, FieldVersion: {"stream_version"}, FieldOccurredAt: {"created_at"}},
	caveat:   "soft-deleted streams are kept",
}, {
	name:     "rails-event-store",
	columns:  names{"id", "eventid", "eventtype", "data", "createdat", "validat"},
	siblings: []string{"event_store_events_in_streams"},
	join:     "rails_event_store_rows",
	links:    Links{"event_store_events_in_streams", "id"},
	fields: options{
		FieldStream: {"stream"}, FieldVersion: {"version"}, FieldPosition: {"id"}, FieldID: {"event_id"},
		FieldOccurredAt: {"coalesce(valid_at, created_at)"}, FieldRecordedAt: {"created_at"},
	},
	caveat: "an event that is in no stream is copied into event-<id>, and the streams $by_* are left out",
}, {
	name:    "eventsourcing",
	columns: names{"originatorid", "originatorversion", "topic", "state"},
	fields: options{
		FieldStream: {"originator_id"}, FieldVersion: {"originator_version"},
		FieldType: {"topic"}, FieldData: {"state"},
	},
	underView: Limit{
		"the library runs CREATE INDEX IF NOT EXISTS when it starts, so it will not restart; and its LOCK TABLE " +
			"before each insert can deadlock with appends from Go",
		"set CREATE_TABLE=no in its environment before the cutover, and retry on SQLSTATE 40P01",
	},
}, {
	name:    "pekko",
	columns: names{"ordering", "persistenceid", "sequencenumber", "deleted", "eventsermanifest", "eventpayload"},
	fields: options{
		FieldStream: {"persistence_id"}, FieldVersion: {"sequence_number"},
		FieldPosition: {"ordering"}, FieldMetadata: {"meta_payload", "NULL"},
		FieldType: {"CASE WHEN deleted THEN '$deleted' " +
			"ELSE coalesce(nullif(event_ser_manifest, ''), 'serializer-' || event_ser_id) END"},
		FieldOccurredAt: {"to_timestamp(nullif(write_timestamp, 0) / 1000.0)"},
	},
	caveat: "a deleted row holds its stream's head, so it is copied, with the type $deleted; " +
		"readers must skip that type",
}, {
	name:     "eventuous",
	columns:  names{"messageid", "messagetype", "streamid", "streamposition", "globalposition", "jsondata"},
	siblings: []string{"streams"},
	join:     "eventuous_rows",
	fields:   options{FieldStream: {"stream_name"}, FieldVersion: {"stream_position"}, FieldID: {"NULL"}},
	where:    "message_type <> '$tombstone'",
	caveat:   "a stream that has been truncated to nothing starts again from version 0",
}, {
	name:    "prooph",
	columns: names{"no", "eventid", "eventname", "payload", "metadata", "createdat"},
	fields: options{
		FieldStream:  {"(metadata->>'_aggregate_type') || '-' || (metadata->>'_aggregate_id')"},
		FieldVersion: {"(metadata->>'_aggregate_version')::bigint"}, FieldPosition: {"no"},
	},
	key: "metadata->>'_aggregate_type', metadata->>'_aggregate_id'",
}, {
	name:    "hallgren",
	columns: names{"seq", "id", "version", "reason", "type", "timestamp", "data"},
	fields: options{
		FieldStream: {"type || '-' || id"}, FieldVersion: {"version"}, FieldType: {"reason"},
		FieldPosition: {"seq"}, FieldID: {"NULL"},
		FieldOccurredAt: {`"timestamp"::timestamptz`},
	},
	undos: []undo{{`"timestamp"::timestamptz`, `"timestamp"`, isoSeconds}},
}, {
	name:     "go-eventually",
	columns:  names{"eventstreamid", "type", "version", "event", "metadata"},
	fields:   options{FieldData: {"event"}, FieldOccurredAt: {"(metadata->>'Recorded-At')::timestamptz"}},
	noOldSQL: keepsHeads,
}}
