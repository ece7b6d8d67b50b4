package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func TestGoCannotComeBetweenMessageDBsReadAndItsInsert(t *testing.T) {
	t.Parallel()
	for preset, locks := range map[string]bool{"message-db": true, "none": false} {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			sql, table := withClient(t, "message-db")
			s := bridged(t, sql, migrate.Config{Table: table, Preset: preset})
			pause, written := s.Hold(`SELECT pg_advisory_xact_lock(1, 1)`), make(chan error, 1)
			go func() {
				_, err := s.Pool.Exec(t.Context(), `SELECT old_append('account-a', NULL)`)
				written <- err
			}()
			s.AwaitBlocked()

			appended := make(chan error, 1)
			go func() {
				_, err := s.store.AppendToStream(t.Context(), "account-a", streams.Any,
					dcb.Event{Type: "New", Data: []byte(`{}`)})
				appended <- err
			}()
			pgtest.Await(t, "Go to append or to wait", func() bool {
				return len(appended) > 0 || s.Int(`SELECT count(*) FROM pg_stat_activity
					WHERE datname = current_database() AND wait_event = 'advisory'`) > 1
			})
			pgtest.Must(t, pause.Commit(t.Context()))
			pgtest.Must(t, <-appended)
			if !locks {
				pgtest.Fails(t, <-written, nil, "23505")
				return
			}
			pgtest.Must(t, <-written)
			s.bothRead("account-a", 3, "Old", "New")
		})
	}
}

// A reader by position skips nothing if no row can commit while one with a lower position is open.
func TestEventsourcingsRowsCommitInTheOrderOfTheirIds(t *testing.T) {
	t.Parallel()
	s := bridgedSystem(t, "eventsourcing")
	const drawn = `SELECT last_value FROM stored_events_notification_id_seq`

	// Go draws no id while a writer has the table locked.
	s.beside(oldAppend(uuidB, 2), func() { appendTo(t, s.store, uuidA, 3) })
	pgtest.Equal(t, s.Int(drawn), 8)

	// Nor does a writer while Go's row is open.
	tx := s.Hold(`SELECT 1`)
	appendTo(t, s.store.WithTx(tx), uuidA, 4)
	for _, err := range logtest.Race(2, func(i int) error {
		if i == 0 {
			_, err := s.Pool.Exec(t.Context(), oldAppend(uuidB, 3))
			return err
		}
		s.AwaitBlocked()
		pgtest.Equal(t, s.Int(drawn), 9)
		return tx.Commit(t.Context())
	}) {
		pgtest.Must(t, err)
	}
	pgtest.Equal(t, s.all(`SELECT notification_id || topic FROM stored_events WHERE notification_id > 6
		ORDER BY notification_id`), "7Old 8New 9New 10Old")
}

func TestGoWaitsForASystemsOptionalWriteLock(t *testing.T) {
	t.Parallel()
	for file, key := range map[string]string{
		"rails-event-store": "1845240511599988039",
		"prooph":            "hashtext('__4228e4a00331b5d5e751db0481828e22a2c3c8ef_write_lock')",
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			s, c := bridgedSystem(t, file), systemsOnBridge[file]
			s.beside(`SELECT pg_advisory_xact_lock(`+key+`)`, func() { appendTo(t, s.store, c.old, c.last) })
		})
	}
}

// Each of Commanded's appends updates the row of $all. The trigger stands for one that follows every snapshot of Go's.
func TestGoGetsPastARowThatOldCodeKeepsUpdating(t *testing.T) {
	t.Parallel()
	s := bridgedSystem(t, "commanded")
	s.Exec(`CREATE FUNCTION outrun() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE serialization_failure; END $$;
		CREATE TRIGGER outrun BEFORE UPDATE ON streams FOR EACH ROW
		WHEN (current_setting('transaction_isolation') <> 'read committed') EXECUTE FUNCTION outrun()`)
	appendTo(t, s.store, "account-a", 3)
	s.bothRead("account-a", 4, "New")
}
