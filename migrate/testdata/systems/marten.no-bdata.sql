-- Marten before 9.3: no bdata column; a tombstone and an archived stream.
CREATE SEQUENCE mt_events_sequence;
CREATE TABLE mt_streams (
  id uuid, type varchar, version bigint,
  timestamp timestamptz NOT NULL DEFAULT now(), created timestamptz NOT NULL DEFAULT now(),
  tenant_id varchar DEFAULT '*DEFAULT*', is_archived boolean DEFAULT false,
  PRIMARY KEY (id));
CREATE TABLE mt_events (
  seq_id bigint PRIMARY KEY, id uuid NOT NULL, stream_id uuid, version bigint NOT NULL,
  data jsonb NOT NULL, type varchar(500) NOT NULL,
  timestamp timestamptz NOT NULL DEFAULT now(),
  tenant_id varchar DEFAULT '*DEFAULT*', mt_dotnet_type varchar,
  is_archived boolean DEFAULT false,
  CONSTRAINT fkey_mt_events_stream_id FOREIGN KEY (stream_id)
    REFERENCES mt_streams (id) ON DELETE CASCADE);
CREATE UNIQUE INDEX pk_mt_events_stream_and_version ON mt_events (stream_id, version);
INSERT INTO mt_streams (id, version, is_archived, timestamp, created) VALUES
  ('aaaaaaaa-0000-4000-8000-000000000001', 3, false, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00'),
  ('bbbbbbbb-0000-4000-8000-000000000002', 2, true, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00'),
  ('cccccccc-0000-4000-8000-000000000003', 0, false, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00');
INSERT INTO mt_events (seq_id, id, stream_id, version, type, data, timestamp, is_archived) VALUES
  (1, '00000000-0000-4000-8000-000000000001', 'aaaaaaaa-0000-4000-8000-000000000001', 1, 'Opened', '{"n": 1}', '2024-01-01 12:00:01+00', false),
  (2, '00000000-0000-4000-8000-000000000002', 'bbbbbbbb-0000-4000-8000-000000000002', 1, 'Opened', '{"n": 2}', '2024-01-01 12:00:02+00', true),
  (3, '00000000-0000-4000-8000-000000000003', 'cccccccc-0000-4000-8000-000000000003', 3, 'tombstone', '{}', '2024-01-01 12:00:03+00', false),
  (4, '00000000-0000-4000-8000-000000000004', 'aaaaaaaa-0000-4000-8000-000000000001', 2, 'Changed', '{"n": 4}', '2024-01-01 12:00:04+00', false),
  (5, '00000000-0000-4000-8000-000000000005', 'bbbbbbbb-0000-4000-8000-000000000002', 2, 'Changed', '{"n": 5}', '2024-01-01 12:00:05+00', true),
  (6, '00000000-0000-4000-8000-000000000006', 'aaaaaaaa-0000-4000-8000-000000000001', 3, 'Changed', '{"n": 6}', '2024-01-01 12:00:06+00', false);
UPDATE mt_events SET mt_dotnet_type = CASE type WHEN 'tombstone'
  THEN 'JasperFx.Events.Tombstone, JasperFx.Events' ELSE 'Shop.' || type || ', Shop' END;
SELECT setval('mt_events_sequence', 6);
