-- go-eventually: no global position and no id; the time is in metadata, in the writer's zone, and steps back at
-- account-a 3; one row has no metadata and one a binary payload; rows are stored out of version order;
-- account-b is an aggregate that is loaded from its state.
CREATE TABLE event_streams (
  event_stream_id text PRIMARY KEY, version bigint NOT NULL CHECK (version > 0));
CREATE TABLE events (
  event_stream_id text NOT NULL REFERENCES event_streams ON DELETE CASCADE,
  type text NOT NULL, version bigint NOT NULL CHECK (version > 0),
  event bytea NOT NULL, metadata jsonb,
  PRIMARY KEY (event_stream_id, version));
CREATE INDEX event_stream_id_idx ON events (event_stream_id);
CREATE TABLE aggregates (
  aggregate_id text PRIMARY KEY REFERENCES event_streams ON DELETE CASCADE,
  type text NOT NULL, version integer NOT NULL CHECK (version > 0), state bytea NOT NULL);
INSERT INTO event_streams VALUES ('account-a', 3), ('account-b', 2);
INSERT INTO aggregates VALUES ('account-b', 'Account', 2, '{}');
INSERT INTO events VALUES
  ('account-a', 'Changed', 2, '{"n": 3}', '{"Recorded-At": "2024-01-01T14:00:03.123456789+02:00", "Recorded-With-New-Overall-Version": "2"}'),
  ('account-a', 'Opened', 1, '{"n": 1}', '{"Recorded-At": "2024-01-01T12:00:01Z", "Recorded-With-New-Overall-Version": "1"}'),
  ('account-b', 'Opened', 1, '{"n": 2}', NULL),
  ('account-b', 'Changed', 2, '\x08ff01', '{"Recorded-At": "2024-01-01T12:00:04.5Z", "Recorded-With-New-Overall-Version": "2"}'),
  ('account-a', 'Changed', 3, '{"n": 5}', '{"Recorded-At": "2024-01-01T12:00:02.9Z", "Recorded-With-New-Overall-Version": "3"}');
