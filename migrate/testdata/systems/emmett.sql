-- Emmett: two partitions share a stream id; a command takes a version; message_id is text and repeats;
-- one row is archived; global_position has no index; account-c ends in a command; no foreign key ties emt_streams.
CREATE SEQUENCE emt_global_message_position;
CREATE TABLE emt_messages (
  stream_position bigint NOT NULL,
  global_position bigint DEFAULT nextval('emt_global_message_position'),
  transaction_id xid8 NOT NULL, created timestamptz NOT NULL DEFAULT now(),
  is_archived boolean NOT NULL DEFAULT false, message_kind varchar(1) NOT NULL DEFAULT 'E',
  stream_id text NOT NULL, partition text NOT NULL DEFAULT 'emt:default',
  message_schema_version text NOT NULL, message_id text NOT NULL, message_type text NOT NULL,
  message_data jsonb NOT NULL, message_metadata jsonb NOT NULL,
  PRIMARY KEY (stream_id, stream_position, partition, is_archived)
) PARTITION BY LIST (partition);
CREATE TABLE emt_messages_emt_default PARTITION OF emt_messages FOR VALUES IN ('emt:default') PARTITION BY LIST (is_archived);
CREATE TABLE emt_messages_emt_default_active PARTITION OF emt_messages_emt_default FOR VALUES IN (false);
CREATE TABLE emt_messages_emt_default_archived PARTITION OF emt_messages_emt_default FOR VALUES IN (true);
CREATE TABLE emt_messages_blue PARTITION OF emt_messages FOR VALUES IN ('blue') PARTITION BY LIST (is_archived);
CREATE TABLE emt_messages_blue_active PARTITION OF emt_messages_blue FOR VALUES IN (false);
CREATE TABLE emt_messages_blue_archived PARTITION OF emt_messages_blue FOR VALUES IN (true);
INSERT INTO emt_messages (global_position, stream_id, stream_position, partition, message_kind, message_id,
  message_type, message_data, message_metadata, message_schema_version, transaction_id, created, is_archived) VALUES
  (1, 'account-z', 1, 'emt:default', 'E', 'm-1', 'Opened', '{"n": 1}', '{}', '''1''', '101', '2024-01-01 12:00:01+00', true),
  (2, 'account-a', 1, 'emt:default', 'E', 'm-2', 'Opened', '{"n": 2}', '{}', '''1''', '102', '2024-01-01 12:00:02+00', false),
  (3, 'account-a', 1, 'blue', 'E', 'm-2', 'Opened', '{"n": 3}', '{}', '''1''', '103', '2024-01-01 12:00:03+00', false),
  (4, 'account-a', 2, 'emt:default', 'C', 'm-4', 'Change', '{"n": 4}', '{}', '''1''', '104', '2024-01-01 12:00:04+00', false),
  (5, 'account-a', 3, 'emt:default', 'E', 'm-5', 'Changed', '{"n": 5}', '{}', '''1''', '105', '2024-01-01 12:00:05+00', false),
  (7, 'account-a', 2, 'blue', 'E', 'm-7', 'Changed', '{"n": 7}', '{}', '''1''', '107', '2024-01-01 12:00:07+00', false);
INSERT INTO emt_messages (global_position, stream_id, stream_position, message_kind, message_id, message_type,
  message_data, message_metadata, message_schema_version, transaction_id)
  VALUES (6, 'account-c', 1, 'C', 'm-6', 'Open', '{}', '{}', '''1''', '106');
CREATE TABLE emt_streams (
  stream_id text NOT NULL, stream_position bigint NOT NULL, partition text NOT NULL DEFAULT 'emt:default',
  stream_type text NOT NULL, stream_metadata jsonb NOT NULL, is_archived boolean NOT NULL DEFAULT false,
  PRIMARY KEY (stream_id, partition, is_archived)
) PARTITION BY LIST (partition);
CREATE UNIQUE INDEX idx_streams_unique ON emt_streams (stream_id, partition, is_archived) INCLUDE (stream_position);
CREATE TABLE emt_streams_emt_default PARTITION OF emt_streams FOR VALUES IN ('emt:default');
CREATE TABLE emt_streams_blue PARTITION OF emt_streams FOR VALUES IN ('blue');
INSERT INTO emt_streams SELECT stream_id, max(stream_position), partition, 'account', '{}', is_archived
  FROM emt_messages GROUP BY stream_id, partition, is_archived;
SELECT setval('emt_global_message_position', 7);
