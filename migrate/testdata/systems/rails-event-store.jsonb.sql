-- Rails Event Store (jsonb): account-b has NULL positions, and its link order contradicts event ids 4 and 5;
-- event 1 is in two streams and event 6 in none; event 3 has a valid_at. Non-unique indexes are left out.
CREATE TABLE event_store_events (
  id bigserial PRIMARY KEY, event_id uuid NOT NULL, event_type varchar NOT NULL,
  metadata jsonb, data jsonb NOT NULL, created_at timestamp(6) NOT NULL, valid_at timestamp(6));
CREATE UNIQUE INDEX index_event_store_events_on_event_id ON event_store_events (event_id);
CREATE TABLE event_store_events_in_streams (
  id bigserial PRIMARY KEY, stream varchar NOT NULL, position integer,
  event_id uuid NOT NULL REFERENCES event_store_events (event_id), created_at timestamp(6) NOT NULL);
CREATE UNIQUE INDEX index_event_store_events_in_streams_on_stream_and_position
  ON event_store_events_in_streams (stream, position);
CREATE UNIQUE INDEX index_event_store_events_in_streams_on_stream_and_event_id
  ON event_store_events_in_streams (stream, event_id);
INSERT INTO event_store_events VALUES
  (1, '00000000-0000-4000-8000-000000000001', 'Opened', '{}', '{"n": 1}', '2024-01-01 12:00:01', NULL),
  (2, '00000000-0000-4000-8000-000000000002', 'Opened', NULL, '{"n": 2}', '2024-01-01 12:00:02', NULL),
  (3, '00000000-0000-4000-8000-000000000003', 'Changed', '{}', '{"n": 3}', '2024-01-01 12:00:03', '2023-12-31 08:00:00'),
  (4, '00000000-0000-4000-8000-000000000004', 'Changed', '{}', '{"n": 4}', '2024-01-01 12:00:04', NULL),
  (5, '00000000-0000-4000-8000-000000000005', 'Changed', '{}', '{"n": 5}', '2024-01-01 12:00:05', NULL),
  (6, '00000000-0000-4000-8000-000000000006', 'Changed', '{}', '{"n": 6}', '2024-01-01 12:00:06', NULL);
INSERT INTO event_store_events_in_streams VALUES
  (1, 'account-a', 0, '00000000-0000-4000-8000-000000000001', '2024-01-01 12:00:01'),
  (2, '$by_type_Opened', NULL, '00000000-0000-4000-8000-000000000001', '2024-01-01 12:00:01'),
  (3, 'account-b', NULL, '00000000-0000-4000-8000-000000000002', '2024-01-01 12:00:02'),
  (4, 'account-a', 1, '00000000-0000-4000-8000-000000000003', '2024-01-01 12:00:03'),
  (5, 'account-b', NULL, '00000000-0000-4000-8000-000000000005', '2024-01-01 12:00:05'),
  (6, 'account-b', NULL, '00000000-0000-4000-8000-000000000004', '2024-01-01 12:00:05');
SELECT setval('event_store_events_id_seq', 6), setval('event_store_events_in_streams_id_seq', 6);
