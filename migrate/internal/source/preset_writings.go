package source

const (
	emptyObject = `'{}'`
	// Axon cannot read a row without metadata, and has one serializer for that and the payload.
	axonMetadata = `coalesce(raw_metadata,
		CASE WHEN substr(raw_data, 1, 1) = '<' THEN '<meta-data/>' ELSE '{}' END::bytea)`
	emmettDefaults = `('emt:default', 'global')`
)

var (
	archived        = Limit{"the stream is archived", "append to another stream, as old code would have to"}
	emmettPartition = templates.Text("emmett_partition")
)

// presetWritings follow each system's own code, at the commits in docs/systems.md.
var presetWritings = map[string]presetWriting{
	"message-db": {
		// write_message reads a stream's version under a lock on its category, and does not expect it to change.
		lock: `pg_advisory_xact_lock(('x' || left(md5(split_part(stream, '-', 1)), 16))::bit(64)::bigint)`,
	},
	"marten": {
		fromOne: true,
		fills:   map[string]string{"data": "data", "bdata": "NULL", "is_archived": "false"},
		heads:   "mt_streams", closed: "is_archived", whyClosed: archived,
		encoding: "JSON as its serializer writes it, under the event type's alias",
		asks: map[string]string{
			"mt_dotnet_type": "Go's events name no .NET type, so Marten reads only those of registered types",
		},
	},
	"emmett": {
		fromOne: true,
		fills: map[string]string{
			"partition": emmettPartition,
			"stream_id": `substr(stream, coalesce((SELECT length(p) + 2 FROM ` + emmettPartition + ` found(p)
				WHERE p NOT IN ` + emmettDefaults + `), 1))`,
			"is_archived": "false", "message_id": "id", "message_metadata": emptyObject,
			// Its readers go by the transaction. The quotes are part of its version.
			"transaction_id": "pg_current_xact_id()", "message_schema_version": `'''1'''`,
		},
		heads: "emt_streams", closed: "is_archived", whyClosed: archived,
		headFills: map[string]string{
			"stream_type":     `coalesce(substring(tributary_row.stream_id FROM '^([^-]+)-'), 'emt:unknown')`,
			"stream_metadata": emptyObject,
		},
	},
	"axon": {
		fills: map[string]string{
			"payload": "raw_data", "meta_data": axonMetadata, "metadata": axonMetadata,
			"type": `(SELECT type FROM {table} WHERE {stream}::text = event.stream AND {version} = event.version - 1)`,
		},
		encoding: "what its serializer writes, under the name of the event's class",
		asks:     map[string]string{"type": "a stream that Go begins has no aggregate type"},
	},
	"commanded": {
		fromOne: true,
		fills:   map[string]string{"metadata": emptyObject}, around: "commanded",
		encoding: "what its serializer writes, under the name of the event's struct, such as Elixir.Bank.Opened",
	},
	"rails-event-store": {
		// PgLinearizedEventRepository takes this, so that a reader by id skips nothing.
		lock:     `pg_advisory_xact_lock(1845240511599988039)`,
		fills:    map[string]string{"metadata": emptyObject, "valid_at": "nullif(occurred_at, recorded_at)"},
		around:   "rails_event_store",
		encoding: "what its serializer writes, such as YAML or JSON, under the name of the event's class",
	},
	"eventsourcing": {
		fromOne: true,
		// It needs no lock: an insert waits for the library's LOCK TABLE before it draws a notification_id.
		encoding: "the transcoder's JSON with a timestamp, compressed and encrypted as the application does it, " +
			"under a topic such as bank.domain:Account.Opened",
	},
	"pekko": {
		fromOne: true,
		fills: map[string]string{
			"deleted": "false", "adapter_manifest": "''",
			"write_timestamp":    "floor(extract(epoch FROM occurred_at) * 1000)",
			"event_ser_id":       `substring(type FROM '^serializer-([0-9]+)$')`,
			"event_ser_manifest": `CASE WHEN type ~ '^serializer-[0-9]+$' THEN '' ELSE type END`,
			// Its replay discards the events of a writer that comes back after another.
			"writer": "id",
		},
		encoding: "what the serializer in event_ser_id writes, under its manifest",
		asks: map[string]string{
			"event_ser_id": "Go's appends to streams fail without a serializer's id, unless the type is serializer-ID",
		},
	},
	"eventuous": {
		fills: map[string]string{"message_id": "id", "stream_id": "NULL"}, around: "eventuous",
		encoding: "JSON as its serializer writes it, under a name in its type map",
	},
	"prooph": {
		fromOne: true,
		// PostgresAdvisoryLockStrategy takes this, so that a projection skips nothing.
		lock:  `pg_advisory_xact_lock(hashtext('_' || {name} || '_write_lock'))`,
		fills: map[string]string{"metadata": emptyObject},
		keys:  map[string]string{"metadata": templates.Text("prooph_keys")},
	},
	"hallgren": {fromOne: true, encoding: "what its encoder writes, under the name of the event's struct"},
	"go-eventually": {
		fromOne: true,
		fills:   map[string]string{"metadata": emptyObject},
		keys: map[string]string{"metadata": `jsonb_build_object('Recorded-With-New-Overall-Version', version::text,
			'Recorded-At', to_char(occurred_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'))`},
		heads:  "event_streams",
		closed: `EXISTS (SELECT FROM {schema}.aggregates WHERE aggregate_id = event_stream_id)`,
		whyClosed: Limit{
			"old code loads this aggregate from its state in the table aggregates, and could never save it again",
			"append through the old code, or keep that state yourself with backfill bridge --write-with",
		},
		encoding: "what its serde writes, and metadata whose values are all strings",
	},
}
