-- Eventuous: the stream name needs a join; Account-a is cut before version 2; one message_id is used in both
-- streams; position 5 is a $tombstone gap filler; created has no zone.
CREATE SCHEMA eventuous;
CREATE TABLE eventuous.streams (
  stream_name varchar(1000) NOT NULL CONSTRAINT uq_streams_name UNIQUE,
  stream_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  version integer NOT NULL DEFAULT -1 CONSTRAINT ck_version_gte_negative_one CHECK (version >= -1));
CREATE TABLE eventuous.messages (
  message_id uuid, message_type varchar NOT NULL,
  stream_id integer NOT NULL CONSTRAINT fk_messages_stream REFERENCES eventuous.streams,
  stream_position integer NOT NULL CONSTRAINT ck_stream_position_gte_zero CHECK (stream_position >= 0),
  global_position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  json_data jsonb NOT NULL, json_metadata jsonb, created timestamp NOT NULL,
  CONSTRAINT uq_messages_stream_id_and_stream_position UNIQUE (stream_id, stream_position),
  CONSTRAINT uq_stream_id_and_message_id UNIQUE (stream_id, message_id));
CREATE INDEX events_stream_idx ON eventuous.messages (stream_id);
INSERT INTO eventuous.streams (stream_name, version) VALUES ('Account-a', 3), ('Account-b', 1), ('__tombstones__', 0);
INSERT INTO eventuous.messages OVERRIDING SYSTEM VALUE VALUES
  ('00000000-0000-4000-8000-000000000003', 'Opened', 2, 0, 3, '{"n": 3}', '{"by": "ann"}', '2024-01-01 12:00:03'),
  ('00000000-0000-4000-8000-000000000004', 'Changed', 1, 2, 4, '{"n": 4}', NULL, '2024-01-01 12:00:04'),
  ('00000000-0000-4000-8000-000000000005', '$tombstone', 3, 0, 5, '{}', '{}', '2024-01-01 12:00:09'),
  ('00000000-0000-4000-8000-000000000004', 'Changed', 2, 1, 6, '{"n": 6}', NULL, '2024-01-01 12:00:06'),
  ('00000000-0000-4000-8000-000000000007', 'Changed', 1, 3, 7, '{"n": 7}', '{}', '2024-01-01 12:00:07');
SELECT setval('eventuous.messages_global_position_seq', 7);
