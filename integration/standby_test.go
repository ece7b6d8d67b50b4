//go:build system

package integration_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

func TestFaultFailoverToAnEarlierState(t *testing.T) {
	for _, registered := range []bool{true, false} {
		t.Run(fmt.Sprint("the backup has the consumer: ", registered), func(t *testing.T) {
			primary, backup := newCluster(t), cluster{newDaemon(t)}
			db := logAt(t, primary.url())
			either := pgtest.At(t, fmt.Sprintf("host=127.0.0.1,127.0.0.1 port=%d,%d user=postgres sslmode=disable",
				primary.port, backup.port))
			log, r := logtest.Open(t, either.NewPool()), rand.New(rand.NewPCG(seed(t), 0))
			complete := sync.OnceValue(func() func() { return project(t, either, either.NewPool()) })

			logtest.Append(t, log, logtest.Numbered(10))
			if registered {
				complete()()
			}
			db.Exec(`CHECKPOINT`)
			backup.tool("pg_basebackup", "--pgdata=data", "--dbname="+primary.url(), "--checkpoint=fast", "--no-sync")
			lost := logtest.Append(t, log, logtest.Numbered(10))
			complete()()
			sub := logtest.Subscribe(t, log, dcb.All(), lost-1)
			pgtest.Equal(t, sub.Next(), lost)

			primary.kill()
			backup.start()
			restored := pgtest.At(t, backup.url())
			// The consumer has a turn while the log is shorter than it remembers.
			renewed := `SELECT count(*) FROM dcb.consumers WHERE lease_until > '` +
				restored.Text(`SELECT (now() + interval '3 s')::text`) + `'`
			pgtest.Await(t, "the consumer to come back", func() bool { return restored.Int(renewed) == 1 })
			log = logtest.Open(t, restored.Pool)
			_, err := log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: dcb.All(), After: lost})
			pgtest.Fails(t, err, dcb.ErrConflict)
			for range 11 + r.IntN(10) {
				logtest.Append(t, log, logtest.Events("E"))
			}
			complete()()
			pgtest.Fails(t, sub.Err(), dcb.ErrHistoryChanged)
		})
	}
}

// twoStandbys returns the primary, its standbys, and a pool on which each call goes to one of those at random.
func twoStandbys(t *testing.T) (db *pgtest.DB, standbys [2]*pgtest.DB, either *pgxpool.Pool) {
	t.Helper()
	primary := newCluster(t)
	db = logAt(t, primary.url())
	for i := range standbys {
		standbys[i] = pgtest.At(t, primary.newStandby().url())
	}
	var mu sync.Mutex
	config, r := standbys[0].Pool.Config(), rand.New(rand.NewPCG(seed(t), 0))
	config.BeforeConnect = func(_ context.Context, c *pgx.ConnConfig) error {
		mu.Lock()
		defer mu.Unlock()
		c.Port = standbys[r.IntN(2)].Pool.Config().ConnConfig.Port
		return nil
	}
	config.AfterRelease = func(*pgx.Conn) bool { return false }
	either, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	t.Cleanup(either.Close)
	return db, standbys, either
}

func pauseReplay(t *testing.T, standby *pgtest.DB) {
	t.Helper()
	standby.Exec(`SELECT pg_wal_replay_pause()`)
	pgtest.Await(t, "the pause", func() bool {
		return standby.Text(`SELECT pg_get_wal_replay_pause_state()`) == "paused"
	})
}

type opened struct{ Account string }

func (opened) EventType() string     { return "Opened" }
func (e opened) EventTags() []string { return []string{streams.Tag(e.Account)} }

func TestFaultOneOfTwoStandbysIsBehind(t *testing.T) {
	db, standbys, either := twoStandbys(t)
	pauseReplay(t, standbys[0])
	const accounts = 40
	writer := logtest.Open(t, db.Pool)
	for i := range accounts {
		logtest.Append(t, writer,
			[]dcb.Event{{Type: "Opened", Tags: opened{fmt.Sprint(i)}.EventTags(), Data: []byte(`{}`)}})
	}
	pgtest.Await(t, "the other standby", func() bool { return standbys[1].Int(`SELECT dcb.head()`) == accounts })

	ways := map[string]func(*dcb.Store, string) error{"streams": openByUpdate, "decide": openByDecision}
	for name, open := range ways {
		t.Run(name, func(t *testing.T) {
			for i := range accounts {
				// A new store has seen nothing, so it may begin with the standby that is behind.
				err := open(logtest.Open(t, db.Pool, dcb.WithReplica(either)), fmt.Sprint(i))
				if !errors.Is(err, dcb.ErrConflict) {
					pgtest.Must(t, err)
				}
			}
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), accounts)
		})
	}
}

func openByUpdate(log *dcb.Store, account string) error {
	_, err := streams.New(log).Update(context.Background(), account, func(h []streams.Recorded) ([]dcb.Event, error) {
		if len(h) > 0 {
			return nil, nil
		}
		return []dcb.Event{{Type: "Opened", Data: []byte(`{}`)}}, nil
	})
	return err
}

// openByDecision takes two reads.
func openByDecision(log *dcb.Store, account string) error {
	count, last := decide.Count[opened](streams.Tag(account)), decide.Last[opened](streams.Tag(account))
	_, err := decide.Run(context.Background(), log, decide.New(func(s *decide.State) ([]decide.Event, error) {
		switch {
		case count.In(s) > 0 != (last.In(s) != nil):
			return nil, errors.New("the projections show two states of the log")
		case count.In(s) > 0:
			return nil, nil
		}
		return []decide.Event{opened{account}}, nil
	}, count, last))
	return err
}

func TestFaultTwoStandbysLagInTurn(t *testing.T) {
	db, standbys, either := twoStandbys(t)
	s := newStorm(t, logtest.Open(t, db.NewPool(), dcb.WithReplica(either)))
	s.suffer(3, func() {
		late := standbys[s.rand.IntN(2)]
		pauseReplay(t, late)
		s.progress()
		late.Exec(`SELECT pg_wal_replay_resume()`)
	}).audit(logtest.Open(t, db.Pool))
}
