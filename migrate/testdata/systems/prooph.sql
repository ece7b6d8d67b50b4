-- Prooph, single-stream strategy: the table is "_" + sha1('event_stream'); stream and version are inside metadata;
-- Account a holds 9, 10, 11 (wrong if sorted as text; 1-8 left out); two aggregate types share an id.
CREATE TABLE event_streams (
  no bigserial PRIMARY KEY, real_stream_name varchar(150) NOT NULL,
  stream_name char(41) NOT NULL UNIQUE, metadata jsonb, category varchar(150));
CREATE INDEX ON event_streams (category);
INSERT INTO event_streams (real_stream_name, stream_name, metadata)
  VALUES ('event_stream', '_4228e4a00331b5d5e751db0481828e22a2c3c8ef', '[]');
CREATE TABLE _4228e4a00331b5d5e751db0481828e22a2c3c8ef (
  no bigserial PRIMARY KEY, event_id uuid NOT NULL UNIQUE, event_name varchar(100) NOT NULL,
  payload json NOT NULL, metadata jsonb NOT NULL, created_at timestamp(6) NOT NULL,
  CONSTRAINT aggregate_version_not_null CHECK (metadata->>'_aggregate_version' IS NOT NULL),
  CONSTRAINT aggregate_type_not_null CHECK (metadata->>'_aggregate_type' IS NOT NULL),
  CONSTRAINT aggregate_id_not_null CHECK (metadata->>'_aggregate_id' IS NOT NULL));
CREATE UNIQUE INDEX ON _4228e4a00331b5d5e751db0481828e22a2c3c8ef
  ((metadata->>'_aggregate_type'), (metadata->>'_aggregate_id'), (metadata->>'_aggregate_version'));
CREATE INDEX ON _4228e4a00331b5d5e751db0481828e22a2c3c8ef
  ((metadata->>'_aggregate_type'), (metadata->>'_aggregate_id'), no);
INSERT INTO _4228e4a00331b5d5e751db0481828e22a2c3c8ef VALUES
  (9, '00000000-0000-4000-8000-000000000009', 'Changed', '{"n": 9}', '{"_aggregate_type": "Account", "_aggregate_id": "a", "_aggregate_version": 9}', '2024-01-01 12:00:09'),
  (10, '00000000-0000-4000-8000-000000000010', 'Opened', '{"n": 10}', '{"_aggregate_type": "Order", "_aggregate_id": "a", "_aggregate_version": 1}', '2024-01-01 12:00:10'),
  (11, '00000000-0000-4000-8000-000000000011', 'Changed', '{"n": 11}', '{"_aggregate_type": "Account", "_aggregate_id": "a", "_aggregate_version": 10}', '2024-01-01 12:00:11'),
  (12, '00000000-0000-4000-8000-000000000012', 'Changed', '[]', '{"_aggregate_type": "Order", "_aggregate_id": "a", "_aggregate_version": 2}', '2024-01-01 12:00:12'),
  (13, '00000000-0000-4000-8000-000000000013', 'Changed', '{"n": 13}', '{"_aggregate_type": "Account", "_aggregate_id": "a", "_aggregate_version": 11}', '2024-01-01 12:00:13');
SELECT setval('_4228e4a00331b5d5e751db0481828e22a2c3c8ef_no_seq', 13);
