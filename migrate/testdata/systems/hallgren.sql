-- hallgren/eventsourcing: id and type are the aggregate's, and two types share an id; the event type is in reason;
-- time is RFC 3339 text, once with an offset; metadata may be the JSON text null, or NULL.
CREATE TABLE events (
  seq serial PRIMARY KEY, id varchar NOT NULL, version integer,
  reason varchar, type varchar, timestamp varchar, data bytea, metadata bytea,
  UNIQUE (id, type, version));
CREATE INDEX id_type ON events (id, type);
INSERT INTO events VALUES
  (1, 'a', 1, 'Opened', 'Account', '2024-01-01T12:00:01Z', '{"n": 1}', '{"by": "ann"}'),
  (2, 'a', 1, 'Opened', 'Order', '2024-01-01T12:00:02Z', '{"n": 2}', 'null'),
  (3, 'a', 2, 'Changed', 'Account', '2024-01-01T14:00:03+02:00', '{"n": 3}', 'null'),
  (5, 'a', 2, 'Changed', 'Order', '2024-01-01T12:00:05Z', '{"n": 5}', NULL),
  (6, 'a', 3, 'Changed', 'Account', '2024-01-01T12:00:06Z', '{"n": 6}', 'null');
SELECT setval('events_seq_seq', 6);
