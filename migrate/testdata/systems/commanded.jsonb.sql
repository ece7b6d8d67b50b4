-- Commanded (jsonb): each event has a home row and an $all row (stream 0); two are also linked into "watched";
-- account-b is soft-deleted; a hard delete left a gap at $all position 4. Triggers are left out.
CREATE TABLE streams (
  stream_id bigserial PRIMARY KEY, stream_uuid text NOT NULL, stream_version bigint NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now(), deleted_at timestamptz);
CREATE UNIQUE INDEX ix_streams_stream_uuid ON streams (stream_uuid);
CREATE TABLE events (
  event_id uuid PRIMARY KEY, event_type text NOT NULL, causation_id uuid, correlation_id uuid,
  data jsonb NOT NULL, metadata jsonb, created_at timestamptz NOT NULL DEFAULT now());
CREATE TABLE stream_events (
  event_id uuid NOT NULL REFERENCES events, stream_id bigint NOT NULL REFERENCES streams,
  stream_version bigint NOT NULL,
  original_stream_id bigint REFERENCES streams, original_stream_version bigint,
  PRIMARY KEY (event_id, stream_id));
CREATE UNIQUE INDEX ix_stream_events ON stream_events (stream_id, stream_version);
INSERT INTO streams VALUES
  (0, '$all', 6, '2024-01-01 12:00:00+00', NULL),
  (1, 'account-a', 3, '2024-01-01 12:00:01+00', NULL),
  (2, 'account-b', 2, '2024-01-01 12:00:02+00', '2024-01-01 12:00:09+00'),
  (4, 'watched', 2, '2024-01-01 12:00:07+00', NULL);
INSERT INTO events VALUES
  ('00000000-0000-4000-8000-000000000001', 'Opened', NULL, '00000000-0000-4000-8000-000000000099', '{"n": 1}', '{"by": "ann"}', '2024-01-01 12:00:01+00'),
  ('00000000-0000-4000-8000-000000000002', 'Opened', NULL, NULL, '{"n": 2}', '{}', '2024-01-01 12:00:02+00'),
  ('00000000-0000-4000-8000-000000000003', 'Changed', '00000000-0000-4000-8000-000000000001', '00000000-0000-4000-8000-000000000099', '{"n": 3}', '{}', '2024-01-01 12:00:03+00'),
  ('00000000-0000-4000-8000-000000000005', 'Changed', NULL, NULL, '{"n": 5}', NULL, '2024-01-01 12:00:05+00'),
  ('00000000-0000-4000-8000-000000000006', 'Changed', NULL, NULL, '{"n": 6}', '{}', '2024-01-01 12:00:06+00');
INSERT INTO stream_events VALUES
  ('00000000-0000-4000-8000-000000000001', 1, 1, 1, 1), ('00000000-0000-4000-8000-000000000001', 0, 1, 1, 1),
  ('00000000-0000-4000-8000-000000000002', 2, 1, 2, 1), ('00000000-0000-4000-8000-000000000002', 0, 2, 2, 1),
  ('00000000-0000-4000-8000-000000000003', 1, 2, 1, 2), ('00000000-0000-4000-8000-000000000003', 0, 3, 1, 2),
  ('00000000-0000-4000-8000-000000000005', 2, 2, 2, 2), ('00000000-0000-4000-8000-000000000005', 0, 5, 2, 2),
  ('00000000-0000-4000-8000-000000000006', 1, 3, 1, 3), ('00000000-0000-4000-8000-000000000006', 0, 6, 1, 3),
  ('00000000-0000-4000-8000-000000000003', 4, 1, 1, 2), ('00000000-0000-4000-8000-000000000001', 4, 2, 1, 1);
SELECT setval('streams_stream_id_seq', 4);
