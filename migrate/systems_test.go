package migrate_test

// system is a row of the table in docs/systems.md, with what shows it.
type system struct {
	// file is the fixture, named preset[.variant].
	file, table string
	renumber    bool
	// write adds a row as the system would, in the last moment before the cutover's lock.
	write string
	// layout is the log after that, with the fixtures' two UUIDs as A and B, and next the position that follows.
	layout string
	next   int64
	// first is the first event's type, data and time.
	first string
	// oldSQL is a write through the view. Where there is none, neither a view nor a rollback is to be had.
	oldSQL string
}

const (
	uuidA = "aaaaaaaa-0000-4000-8000-000000000001"
	uuidB = "bbbbbbbb-0000-4000-8000-000000000002"
)

var systems = []system{
	{
		file: "message-db", table: "message_store.messages",
		write: `INSERT INTO message_store.messages (stream_name, position, type)
			VALUES ('w', 0, 'E')`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 5:account-b@1 6:account-a@2 7:w@0", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
		oldSQL: `SELECT pg_advisory_xact_lock(1);
			INSERT INTO message_store.messages (id, stream_name, position, type) SELECT gen_random_uuid(), 'w',
			max(position) + 1, 'E' FROM message_store.messages WHERE stream_name = 'w'`,
	},
	{
		file: "marten", table: "mt_events",
		write: `INSERT INTO mt_events (seq_id, id, stream_id, version, data, type)
			VALUES (nextval('mt_events_sequence'), gen_random_uuid(), '` + uuidA + `', 4, '{}', 'E');
			SELECT nextval('mt_events_sequence')`,
		layout: "1:A@1 2:B@1 4:A@2 5:B@2 6:A@3 7:A@4", next: 9,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "marten.no-bdata", table: "mt_events",
		write: `INSERT INTO mt_events (seq_id, id, stream_id, version, data, type)
			VALUES (nextval('mt_events_sequence'), gen_random_uuid(), '` + uuidA + `', 4, '{}', 'E');
			SELECT nextval('mt_events_sequence')`,
		layout: "1:A@1 2:B@1 4:A@2 5:B@2 6:A@3 7:A@4", next: 9,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "marten.conjoined", table: "mt_events",
		write: `INSERT INTO mt_events (seq_id, id, stream_id, version, data, type, tenant_id)
			VALUES (nextval('mt_events_sequence'), gen_random_uuid(), 'account-a', 3, '{}', 'E', 'red');
			SELECT nextval('mt_events_sequence')`,
		layout: "1:red-account-a@1 2:blue-account-a@1 4:blue-account-a@2 6:red-account-a@2 7:red-account-a@3", next: 9,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "emmett", table: "emt_messages",
		write: `INSERT INTO emt_messages (stream_position, transaction_id, stream_id, message_schema_version,
			message_id, message_type, message_data, message_metadata)
			VALUES (1, pg_current_xact_id(), 'w', '1', 'm-2', 'E', '{}', '{}')`,
		layout: "1:account-z@1 2:account-a@1 3:blue-account-a@1 5:account-a@3 7:blue-account-a@2 8:w@1", next: 9,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "axon", table: "domain_event_entry", renumber: true,
		write: `INSERT INTO domain_event_entry (global_index, aggregate_identifier, sequence_number, event_identifier,
			payload_type, payload, time_stamp)
			VALUES (54, 'w', 0, gen_random_uuid(), 'E', lo_from_bytea(0, '{}'), '2024-02-01T00:00:00.000Z')`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 4:account-a@2 5:account-b@1 " +
			"6:00000000-0000-4000-8000-000000000006@0 7:w@0", next: 151,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01.25Z`,
	},
	{
		file: "axon.bytea", table: "domain_event_entry", renumber: true,
		write: `INSERT INTO domain_event_entry (global_index, aggregate_identifier, sequence_number, event_identifier,
			payload_type, payload, time_stamp)
			VALUES (54, 'w', 0, gen_random_uuid(), 'E', '{}', '2024-02-01T00:00:00.000Z')`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 4:account-a@2 5:account-b@1 " +
			"6:00000000-0000-4000-8000-000000000006@0 7:w@0", next: 151,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01.25Z`,
		oldSQL: `INSERT INTO domain_event_entry (global_index, aggregate_identifier, sequence_number, event_identifier,
			payload_type, payload, time_stamp)
			VALUES (55, 'w', 1, gen_random_uuid(), 'E', '{}', '2024-02-01T00:00:00.000Z')`,
	},
	{
		file: "axon.jdbc", table: "domainevententry",
		write: `INSERT INTO domainevententry
			VALUES (DEFAULT, 'w', 0, 'W', gen_random_uuid(), NULL, '{}', NULL, 'E', '2024-02-01T00:00:00.000Z')`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 4:account-b@1 5:account-a@2 " +
			"6:00000000-0000-4000-8000-000000000006@0 7:w@0", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01.25Z`,
		oldSQL: `INSERT INTO domainevententry
			VALUES (DEFAULT, 'w', 1, 'W', gen_random_uuid(), NULL, '{}', NULL, 'E', '2024-02-01T00:00:00.000Z')`,
	},
	{
		file: "commanded", table: "events",
		write: `INSERT INTO events (event_id, event_type, data)
			VALUES ('00000000-0000-4000-8000-000000000020', 'E', '{}');
			INSERT INTO stream_events VALUES ('00000000-0000-4000-8000-000000000020', 1, 4, 1, 4),
			('00000000-0000-4000-8000-000000000020', 0, 7, 1, 4)`,
		layout: "1:account-a@1 2:account-b@1 3:account-a@2 5:account-b@2 6:account-a@3 7:account-a@4", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "commanded.jsonb", table: "events",
		write: `INSERT INTO events (event_id, event_type, data)
			VALUES ('00000000-0000-4000-8000-000000000020', 'E', '{}');
			INSERT INTO stream_events VALUES ('00000000-0000-4000-8000-000000000020', 1, 4, 1, 4),
			('00000000-0000-4000-8000-000000000020', 0, 7, 1, 4)`,
		layout: "1:account-a@1 2:account-b@1 3:account-a@2 5:account-b@2 6:account-a@3 7:account-a@4", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "rails-event-store", table: "event_store_events", renumber: true,
		write: `INSERT INTO event_store_events (event_id, event_type, data, created_at)
			VALUES ('00000000-0000-4000-8000-000000000020', 'E', '{}', now());
			INSERT INTO event_store_events_in_streams
			VALUES (DEFAULT, 'account-a', 2, '00000000-0000-4000-8000-000000000020', now())`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 4:account-b@1 5:account-b@2 " +
			"6:event-00000000-0000-4000-8000-000000000006@0 7:account-a@2", next: 8,
		first: `Opened "---\n:n: 1\n" 2024-01-01T12:00:01Z`,
	},
	{
		file: "rails-event-store.jsonb", table: "event_store_events", renumber: true,
		write: `INSERT INTO event_store_events (event_id, event_type, data, created_at)
			VALUES ('00000000-0000-4000-8000-000000000020', 'E', '{}', now());
			INSERT INTO event_store_events_in_streams
			VALUES (DEFAULT, 'account-a', 2, '00000000-0000-4000-8000-000000000020', now())`,
		layout: "1:account-a@0 2:account-b@0 3:account-a@1 4:account-b@1 5:account-b@2 " +
			"6:event-00000000-0000-4000-8000-000000000006@0 7:account-a@2", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
	},
	{
		file: "eventsourcing", table: "stored_events",
		write:  `INSERT INTO stored_events VALUES ('` + uuidA + `', 4, 'E', '')`,
		layout: "1:A@1 2:B@1 3:A@2 4:B@2 6:A@3 7:A@4", next: 8,
		first: `Opened "{\"timestamp\"" 0001-01-01T00:00:00Z`,
		oldSQL: `LOCK TABLE stored_events IN EXCLUSIVE MODE;
			INSERT INTO stored_events VALUES ('` + uuidA + `', 6, 'E', '') RETURNING notification_id`,
	},
	{
		file: "pekko", table: "event_journal",
		write: `INSERT INTO event_journal (persistence_id, sequence_number, writer, event_ser_id, event_ser_manifest,
			event_payload)
			VALUES ('Account|c', 3, 'w', 1, 'E', '')`,
		layout: "2:Account|a@2 3:Account|b@1 4:Account|a@3 6:Account|c@2 7:Account|b@2 8:Account|a@4 9:Account|c@3",
		next:   10,
		first:  `$deleted "{\"n\": 2}" 2024-01-01T12:00:02.25Z`,
	},
	{
		file: "eventuous", table: "eventuous.messages",
		write:  `INSERT INTO eventuous.messages VALUES (gen_random_uuid(), 'E', 1, 4, DEFAULT, '{}', NULL, now())`,
		layout: "3:Account-b@0 4:Account-a@2 6:Account-b@1 7:Account-a@3 8:Account-a@4", next: 9,
		first: `Opened "{\"n\": 3}" 2024-01-01T12:00:03Z`,
	},
	{
		file: "prooph", table: "_4228e4a00331b5d5e751db0481828e22a2c3c8ef",
		write: `INSERT INTO _4228e4a00331b5d5e751db0481828e22a2c3c8ef VALUES (DEFAULT, gen_random_uuid(), 'E', '{}',
			'{"_aggregate_type": "W", "_aggregate_id": "w", "_aggregate_version": 1}', now())`,
		layout: "9:Account-a@9 10:Order-a@1 11:Account-a@10 12:Order-a@2 13:Account-a@11 14:W-w@1", next: 15,
		first: `Changed "{\"n\": 9}" 2024-01-01T12:00:09Z`,
	},
	{
		file: "hallgren", table: "events",
		write:  `INSERT INTO events VALUES (DEFAULT, 'w', 1, 'E', 'W', '2024-02-01T00:00:00Z', '{}', 'null')`,
		layout: "1:Account-a@1 2:Order-a@1 3:Account-a@2 5:Order-a@2 6:Account-a@3 7:W-w@1", next: 8,
		first: `Opened "{\"n\": 1}" 2024-01-01T12:00:01Z`,
		oldSQL: `INSERT INTO events VALUES (DEFAULT, 'w', 2, 'E', 'W', '2024-02-01T00:00:00Z', '{}', 'null')
			RETURNING seq`,
	},
	{
		file: "go-eventually", table: "events",
		write:  `INSERT INTO events VALUES ('account-b', 'E', 3, '')`,
		layout: "1:account-b@1 2:account-a@1 3:account-a@2 4:account-a@3 5:account-b@2 6:account-b@3", next: 7,
		first: `Opened "{\"n\": 2}" 0001-01-01T00:00:00Z`,
	},
}
