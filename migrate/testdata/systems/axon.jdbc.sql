-- Axon 4 (JDBC engine): names without underscores, bytea payloads, text times,
-- one XML payload and an event outside any aggregate (type NULL).
CREATE TABLE domainevententry (
  globalindex bigserial PRIMARY KEY,
  aggregateidentifier varchar(255) NOT NULL, sequencenumber bigint NOT NULL, type varchar(255),
  eventidentifier varchar(255) NOT NULL UNIQUE,
  metadata bytea, payload bytea NOT NULL,
  payloadrevision varchar(255), payloadtype varchar(255) NOT NULL,
  timestamp varchar(255) NOT NULL,
  UNIQUE (aggregateidentifier, sequencenumber));
INSERT INTO domainevententry (globalindex, aggregateidentifier, sequencenumber, type, eventidentifier,
  payloadtype, payload, metadata, timestamp) VALUES
  (1, 'account-a', 0, 'Account', '00000000-0000-4000-8000-000000000001', 'Opened', '{"n": 1}', '{"by": "ann"}', '2024-01-01T12:00:01.250Z'),
  (2, 'account-b', 0, 'Account', '00000000-0000-4000-8000-000000000002', 'Opened', '{"n": 2}', NULL, '2024-01-01T12:00:02.250Z'),
  (3, 'account-a', 1, 'Account', '00000000-0000-4000-8000-000000000003', 'Changed', '<Changed><n>3</n></Changed>', '<meta-data/>', '2024-01-01T12:00:03.250Z'),
  (4, 'account-b', 1, 'Account', '00000000-0000-4000-8000-000000000004', 'Changed', '{"n": 4}', '{}', '2024-01-01T12:00:04.250Z'),
  (5, 'account-a', 2, 'Account', '00000000-0000-4000-8000-000000000005', 'Changed', '{"n": 5}', '{}', '2024-01-01T12:00:05.250Z'),
  (6, '00000000-0000-4000-8000-000000000006', 0, NULL, '00000000-0000-4000-8000-000000000006', 'Changed', '{"n": 6}', '{}', '2024-01-01T12:00:06.250Z');
SELECT setval('domainevententry_globalindex_seq', 6);
