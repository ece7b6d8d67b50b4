-- Pekko/Akka JDBC: Account|a is cut after 2, whose row stays as deleted; Account|c is wholly cut, and only its
-- deleted row holds its head; one manifest is empty, with a binary payload; times are epoch milliseconds.
CREATE TABLE event_journal (
  ordering bigserial, persistence_id varchar(255) NOT NULL, sequence_number bigint NOT NULL,
  deleted boolean NOT NULL DEFAULT false, writer varchar(255) NOT NULL,
  write_timestamp bigint, adapter_manifest varchar(255),
  event_ser_id integer NOT NULL, event_ser_manifest varchar(255) NOT NULL, event_payload bytea NOT NULL,
  meta_ser_id integer, meta_ser_manifest varchar(255), meta_payload bytea,
  PRIMARY KEY (persistence_id, sequence_number));
CREATE UNIQUE INDEX event_journal_ordering_idx ON event_journal (ordering);
CREATE TABLE event_tag (
  event_id bigint, persistence_id varchar(255), sequence_number bigint, tag varchar(256),
  PRIMARY KEY (persistence_id, sequence_number, tag),
  CONSTRAINT fk_event_journal FOREIGN KEY (persistence_id, sequence_number)
    REFERENCES event_journal ON DELETE CASCADE);
INSERT INTO event_journal (ordering, persistence_id, sequence_number, deleted, writer, write_timestamp,
  adapter_manifest, event_ser_id, event_ser_manifest, event_payload) VALUES
  (2, 'Account|a', 2, true, 'writer-1', 1704110402250, '', 31, 'Changed', '{"n": 2}'),
  (3, 'Account|b', 1, false, 'writer-1', 1704110403250, '', 31, 'Opened', '{"n": 3}'),
  (4, 'Account|a', 3, false, 'writer-1', 1704110404250, '', 31, 'Changed', '{"n": 4}'),
  (6, 'Account|c', 2, true, 'writer-1', 1704110406250, '', 31, 'Changed', '{"n": 6}'),
  (7, 'Account|b', 2, false, 'writer-1', 1704110407250, '', 9001, '', '\x08ff01'),
  (8, 'Account|a', 4, false, 'writer-1', 1704110408250, '', 31, 'Changed', '{"n": 8}');
INSERT INTO event_tag VALUES (3, 'Account|b', 1, 'accounts');
SELECT setval('event_journal_ordering_seq', 8);
