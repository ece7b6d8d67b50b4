-- Python eventsourcing: no id or time column; the time is inside state. Row 4 is zlib-compressed and row 6 stands
-- in for ciphertext (a real application treats all its rows alike). notification_id has a gap.
CREATE TABLE stored_events (
  originator_id uuid NOT NULL, originator_version bigint NOT NULL,
  topic text, state bytea, notification_id bigserial,
  PRIMARY KEY (originator_id, originator_version));
CREATE UNIQUE INDEX stored_events_notification_id_idx ON stored_events (notification_id);
INSERT INTO stored_events VALUES
  ('aaaaaaaa-0000-4000-8000-000000000001', 1, 'Opened', '{"timestamp":{"_type_":"datetime_iso","_data_":"2024-01-01T12:00:01.250000+00:00"},"n":1}', 1),
  ('bbbbbbbb-0000-4000-8000-000000000002', 1, 'Opened', '{"timestamp":{"_type_":"datetime_iso","_data_":"2024-01-01T12:00:02.250000+00:00"},"n":2}', 2),
  ('aaaaaaaa-0000-4000-8000-000000000001', 2, 'Changed', '{"timestamp":{"_type_":"datetime_iso","_data_":"2024-01-01T12:00:03.250000+00:00"},"n":3}', 3),
  ('bbbbbbbb-0000-4000-8000-000000000002', 2, 'Changed', '\x789cab56ca53b25230a905000a390239', 4),
  ('aaaaaaaa-0000-4000-8000-000000000001', 3, 'Changed', '\x7bff00e7f6c011776e8db7cd330b54174fd76f7d0216b612387a5ffcfb81e6f0919683', 6);
SELECT setval('stored_events_notification_id_seq', 6);
