-- Axon 4 (JPA): large-object payloads, text times, one XML payload, an event outside any aggregate (type NULL);
-- global_index contradicts version order in account-a (1, 51, 3).
CREATE SEQUENCE domain_event_entry_seq INCREMENT BY 50;
CREATE TABLE domain_event_entry (
  global_index bigint PRIMARY KEY,
  aggregate_identifier varchar(255) NOT NULL, sequence_number bigint NOT NULL, type varchar(255),
  event_identifier varchar(255) NOT NULL UNIQUE,
  meta_data oid, payload oid NOT NULL,
  payload_revision varchar(255), payload_type varchar(255) NOT NULL,
  time_stamp varchar(255) NOT NULL,
  UNIQUE (aggregate_identifier, sequence_number));
INSERT INTO domain_event_entry (global_index, aggregate_identifier, sequence_number, type, event_identifier,
  payload_type, payload, meta_data, time_stamp) VALUES
  (1, 'account-a', 0, 'Account', '00000000-0000-4000-8000-000000000001', 'Opened', lo_from_bytea(0, '{"n": 1}'), lo_from_bytea(0, '{"by": "ann"}'), '2024-01-01T12:00:01.250Z'),
  (2, 'account-b', 0, 'Account', '00000000-0000-4000-8000-000000000002', 'Opened', lo_from_bytea(0, '{"n": 2}'), NULL, '2024-01-01T12:00:02.250Z'),
  (51, 'account-a', 1, 'Account', '00000000-0000-4000-8000-000000000003', 'Changed', lo_from_bytea(0, '<Changed><n>3</n></Changed>'), lo_from_bytea(0, '<meta-data/>'), '2024-01-01T12:00:03.250Z'),
  (52, 'account-b', 1, 'Account', '00000000-0000-4000-8000-000000000004', 'Changed', lo_from_bytea(0, '{"n": 4}'), lo_from_bytea(0, '{}'), '2024-01-01T12:00:04.250Z'),
  (3, 'account-a', 2, 'Account', '00000000-0000-4000-8000-000000000005', 'Changed', lo_from_bytea(0, '{"n": 5}'), lo_from_bytea(0, '{}'), '2024-01-01T12:00:05.250Z'),
  (53, '00000000-0000-4000-8000-000000000006', 0, NULL, '00000000-0000-4000-8000-000000000006', 'Changed', lo_from_bytea(0, '{"n": 6}'), lo_from_bytea(0, '{}'), '2024-01-01T12:00:06.250Z');
SELECT setval('domain_event_entry_seq', 101);
