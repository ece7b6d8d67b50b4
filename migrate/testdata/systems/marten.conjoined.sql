-- Marten with conjoined tenancy, string stream ids and optional metadata columns:
-- two tenants use the same stream id and versions; one row is a tombstone.
CREATE SEQUENCE mt_events_sequence;
CREATE TABLE mt_streams (
  tenant_id varchar DEFAULT '*DEFAULT*', id varchar, type varchar, version bigint,
  timestamp timestamptz NOT NULL DEFAULT now(), created timestamptz NOT NULL DEFAULT now(),
  is_archived boolean DEFAULT false,
  PRIMARY KEY (tenant_id, id));
CREATE TABLE mt_events (
  seq_id bigint PRIMARY KEY, id uuid NOT NULL, stream_id varchar, version bigint NOT NULL,
  data jsonb NOT NULL, bdata bytea, type varchar(500) NOT NULL,
  timestamp timestamptz NOT NULL DEFAULT now(),
  tenant_id varchar DEFAULT '*DEFAULT*', mt_dotnet_type varchar,
  correlation_id varchar, causation_id varchar, headers jsonb,
  is_archived boolean DEFAULT false,
  CONSTRAINT fkey_mt_events_stream_id_tenant_id FOREIGN KEY (tenant_id, stream_id)
    REFERENCES mt_streams (tenant_id, id));
CREATE UNIQUE INDEX pk_mt_events_stream_and_version ON mt_events (tenant_id, stream_id, version);
INSERT INTO mt_streams (tenant_id, id, version, is_archived, timestamp, created) VALUES
  ('red', 'account-a', 2, false, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00'),
  ('blue', 'account-a', 2, false, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00'),
  ('red', 'mt_tombstone', 0, false, '2024-01-01 12:00:09+00', '2024-01-01 12:00:00+00');
INSERT INTO mt_events (seq_id, id, stream_id, version, type, data, timestamp, is_archived, bdata, tenant_id, headers, correlation_id) VALUES
  (1, '00000000-0000-4000-8000-000000000001', 'account-a', 1, 'Opened', '{"n": 1}', '2024-01-01 12:00:01+00', false, NULL, 'red', '{"by": "ann"}', 'c-1'),
  (2, '00000000-0000-4000-8000-000000000002', 'account-a', 1, 'Opened', '{"n": 2}', '2024-01-01 12:00:02+00', false, NULL, 'blue', NULL, NULL),
  (3, '00000000-0000-4000-8000-000000000003', 'mt_tombstone', 3, 'tombstone', '{}', '2024-01-01 12:00:03+00', false, NULL, 'red', NULL, NULL),
  (4, '00000000-0000-4000-8000-000000000004', 'account-a', 2, 'Changed', '{"n": 4}', '2024-01-01 12:00:04+00', false, NULL, 'blue', NULL, NULL),
  (6, '00000000-0000-4000-8000-000000000006', 'account-a', 2, 'Changed', '{"n": 6}', '2024-01-01 12:00:06+00', false, NULL, 'red', NULL, NULL);
UPDATE mt_events SET mt_dotnet_type = CASE type WHEN 'tombstone'
  THEN 'JasperFx.Events.Tombstone, JasperFx.Events' ELSE 'Shop.' || type || ', Shop' END;
SELECT setval('mt_events_sequence', 6);
