-- Message DB: "position" is the version (from 0), data may be NULL, time is UTC without a zone,
-- and global_position has a gap. The write function and the category index are left out.
CREATE SCHEMA message_store;
CREATE TABLE message_store.messages (
  global_position bigserial PRIMARY KEY,
  position bigint NOT NULL,
  time timestamp NOT NULL DEFAULT (now() AT TIME ZONE 'utc'),
  stream_name text NOT NULL, type text NOT NULL,
  data jsonb, metadata jsonb,
  id uuid NOT NULL DEFAULT gen_random_uuid());
CREATE UNIQUE INDEX messages_id ON message_store.messages (id);
CREATE UNIQUE INDEX messages_stream ON message_store.messages (stream_name, position);
INSERT INTO message_store.messages VALUES
  (1, 0, '2024-01-01 12:00:01', 'account-a', 'Opened', '{"n": 1}', '{"by": "ann"}', '00000000-0000-4000-8000-000000000001'),
  (2, 0, '2024-01-01 12:00:02', 'account-b', 'Opened', '{"n": 2}', NULL, '00000000-0000-4000-8000-000000000002'),
  (3, 1, '2024-01-01 12:00:03', 'account-a', 'Changed', NULL, NULL, '00000000-0000-4000-8000-000000000003'),
  (5, 1, '2024-01-01 12:00:05', 'account-b', 'Changed', '{"n": 5}', NULL, '00000000-0000-4000-8000-000000000005'),
  (6, 2, '2024-01-01 12:00:06', 'account-a', 'Changed', '{"n": 6}', NULL, '00000000-0000-4000-8000-000000000006');
SELECT setval('message_store.messages_global_position_seq', 6);
