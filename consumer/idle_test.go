package consumer_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// noteCommits makes the table commits, with a row for each checkpoint that is stored.
const noteCommits = `CREATE TABLE commits (position bigint);
	CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
	$$ BEGIN INSERT INTO public.commits VALUES (NEW.position); RETURN NULL; END $$;
	CREATE TRIGGER note AFTER UPDATE ON dcb.consumers FOR EACH ROW EXECUTE FUNCTION note();`

func TestOthersEventsCostNoCheckpointEach(t *testing.T) {
	db, log := setUp(t)
	db.Exec(noteCommits)
	began := time.Now()
	start(t, db.Pool, record("a"))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	for range 100 {
		logtest.Append(t, log, logtest.Events("Other"))
	}
	reaches(t, db, 101)
	if commits, most := db.Int(`SELECT count(*) FROM commits`), 5+int64(time.Since(began).Seconds()); commits > most {
		t.Errorf("%d checkpoints were stored; want at most %d", commits, most)
	}
}

func TestASlowReadDoesNotShrinkTheBatch(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(2))
	db.Exec(noteCommits + `CREATE OR REPLACE FUNCTION dcb.is_tagging() RETURNS boolean
		LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.2); RETURN false; END $$`)
	start(t, db.Pool, func(context.Context, pgx.Tx, dcb.Recorded) error { return nil })
	reaches(t, db, 2)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM commits WHERE position = 1`), 0)
}

func TestLeaseIsGivenUpAfterAReset(t *testing.T) {
	db, log := setUp(t)
	said := make(lines, 100)
	stop := start(t, db.Pool, record("a"), consumer.WithLease(time.Hour),
		consumer.WithLogger(slog.New(slog.NewTextHandler(said, nil))))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	pgtest.Must(t, consumer.Reset(t.Context(), db.Pool, log, "model", 0, func(context.Context, pgx.Tx) error {
		// The instance finds its row locked.
		for line := range said {
			if strings.Contains(line, "active=false") {
				break
			}
		}
		return nil
	}))
	stop()
	pgtest.Equal(t, status(t, db, log).Active, false)
}
