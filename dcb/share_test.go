package dcb_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// crowded opens a store for each of several processes. Commits are slow, so that they meet at the gate.
// The table served counts the groups that one stored for another, and the log refuses the type Poison.
func crowded(t *testing.T, n int) (db *pgtest.DB, logs []*dcb.Store) {
	t.Helper()
	db, _ = logtest.New(t)
	db.Exec(`CREATE TABLE served (n int);
		CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS
		$$ BEGIN INSERT INTO public.served VALUES (1); RETURN NULL; END $$;
		CREATE TRIGGER note AFTER UPDATE ON dcb.inbox FOR EACH ROW WHEN (NEW.answer IS NOT NULL AND OLD.answer IS NULL)
		EXECUTE FUNCTION note();
		CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS
		$$ BEGIN PERFORM pg_sleep(0.002); RETURN NULL; END $$;
		CREATE TRIGGER dawdle AFTER INSERT ON dcb.events EXECUTE FUNCTION dawdle();
		ALTER TABLE dcb.events ADD CONSTRAINT no_poison CHECK (type <> 'Poison')`)
	for range n {
		logs = append(logs, logtest.Open(t, db.NewPool("application_name", "crowd")))
	}
	return db, logs
}

func wasShared(t *testing.T, db *pgtest.DB) {
	t.Helper()
	if db.Int(`SELECT count(*) FROM served`) == 0 {
		t.Error("no process stored another's append")
	}
}

func TestProcessesThatShareACommitGetTheirOwnVerdicts(t *testing.T) {
	db, logs := crowded(t, 6)
	_, reader := db.NewRole()
	db.Exec(`GRANT USAGE ON SCHEMA dcb TO PUBLIC; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO PUBLIC;
		GRANT UPDATE ON dcb.gate TO PUBLIC`)
	logs = append(logs, logtest.Open(t, reader))
	for round := range 30 {
		seat, at := fmt.Sprint("seat:", round), make([]dcb.Position, len(logs))
		errs := logtest.Race(len(logs), func(i int) (err error) {
			events, free := logtest.Events(fmt.Sprint("By", i), seat), dcb.Condition{FailIfMatch: tagged(seat)}
			switch i {
			case 4:
				at[i], err = logs[i].Append(t.Context(), logtest.Events("By4"))
			case 5:
				_, err = logs[i].Append(t.Context(), logtest.Events("Poison"))
			case 6:
				_, err = logs[i].Append(t.Context(), logtest.Events("Forbidden"))
			default:
				at[i], err = logs[i].Append(t.Context(), events, free)
			}
			return err
		})
		for i, err := range errs[:5] {
			if err == nil {
				stored := db.Text(fmt.Sprint(`SELECT type FROM dcb.events WHERE position = `, at[i]))
				pgtest.Equal(t, stored, fmt.Sprint("By", i))
			} else {
				pgtest.Fails(t, err, dcb.ErrConflict)
			}
		}
		pgtest.Fails(t, errs[5], nil, "no_poison")
		pgtest.Fails(t, errs[6], nil, "permission denied")
		if err := errors.Join(errs...); errors.Is(err, dcb.ErrOutcomeUnknown) {
			t.Fatal(err)
		}
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), int64(2*round+2))
	}
	wasShared(t, db)
	pgtest.Equal(t, db.Int(`SELECT count(payloads) FROM dcb.inbox`), 0)
}

func TestSharedCommitsSurviveTheirSessions(t *testing.T) {
	db, logs := crowded(t, 6)
	var (
		writers  sync.WaitGroup
		stop     atomic.Bool
		outcomes = make([][]error, len(logs))
	)
	for w, log := range logs {
		writers.Go(func() {
			for n := 0; !stop.Load(); n++ {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(1+n%10*n%10)*5*time.Millisecond)
				_, err := log.Append(ctx, logtest.Events("E", fmt.Sprintf("%d:%d", w, n)))
				outcomes[w] = append(outcomes[w], err)
				cancel()
			}
		})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := 0; round < 60 || db.Int(`SELECT count(*) FROM served`) == 0; round++ {
		time.Sleep(time.Duration(random.IntN(40)) * time.Millisecond)
		if round%15 == 14 {
			// Longer than a posted group waits.
			db.Exec(`DO $$ BEGIN LOCK dcb.gate IN EXCLUSIVE MODE; PERFORM pg_sleep(0.1 + random() * 0.15); END $$`)
		}
		db.Exec(fmt.Sprintf(`SELECT pg_%s_backend(pid) FROM (
			SELECT pid FROM pg_locks JOIN pg_stat_activity a USING (pid)
			WHERE relation = 'dcb.gate'::regclass AND a.datname = current_database() AND application_name = 'crowd'
			  AND granted = %t LIMIT 1) one`, []string{"cancel", "terminate"}[random.IntN(2)], random.IntN(2) == 0))
	}
	stop.Store(true)
	writers.Wait()

	stored := map[string]int{}
	for _, e := range logtest.All(t, logtest.Open(t, db.Pool)) {
		stored[e.Tags[0]]++
	}
	for w := range outcomes {
		for n, err := range outcomes[w] {
			times := stored[fmt.Sprintf("%d:%d", w, n)]
			if times > 1 || (times == 1) != (err == nil) && !errors.Is(err, dcb.ErrOutcomeUnknown) {
				t.Errorf("append %d of writer %d is stored %d times, after the error %v", n, w, times, err)
			}
		}
	}
}

func TestAPostedGroupIsOnlyItsOwnRolesToServe(t *testing.T) {
	db, _ := logtest.New(t)
	_, other := db.NewRole()
	db.Exec(`GRANT USAGE ON SCHEMA dcb TO PUBLIC;
		SELECT dcb.inbox_post(dcb.parse_group('{"appends": [{}]}'), 'secret');
		UPDATE dcb.inbox SET posted_at = 'infinity'`)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.inbox_take()`), 1)

	rows, _ := other.Query(t.Context(), `SELECT pid FROM dcb.inbox_take()`)
	taken, err := pgx.CollectRows(rows, pgx.RowTo[int])
	pgtest.Must(t, err)
	pgtest.Equal(t, len(taken), 0)
	_, err = other.Exec(t.Context(), `SELECT dcb.inbox_answer(ARRAY[$1::int], ARRAY['{}'::json])`,
		db.Int(`SELECT pid FROM dcb.inbox`))
	pgtest.Must(t, err)
	pgtest.Equal(t, db.Int(`SELECT count(answer) FROM dcb.inbox`), 0)

	db.Exec(`UPDATE dcb.inbox SET posted_at = now() - interval '1 s'`)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.inbox_take()`), 0)
}
