package dcb

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/backoff"
)

const (
	// While the listener works, subscribers still look this often, in case its connection has died unnoticed.
	safetyInterval = 5 * time.Second
	relistenAfter  = time.Second
	// Where LISTEN is not to be had, only a promotion or a restart changes that.
	retryListenAfter = time.Minute
)

// listener is a store's one listening connection. It runs while there are subscribers.
type listener struct {
	// lifecycle is held while the goroutine starts or stops, so that there is never a second.
	lifecycle   sync.Mutex
	subscribers int
	stop        func()

	mu        sync.Mutex
	listening bool
	// woken is closed, and replaced, when there may be something new.
	woken chan struct{}
}

// startListening returns a function to call when the subscriber has ended. The last one's call closes the connection.
func (s *shared) startListening() (leave func()) {
	l := &s.listener
	l.lifecycle.Lock()
	defer l.lifecycle.Unlock()
	if l.subscribers++; l.subscribers == 1 {
		ctx, cancel := context.WithCancel(context.Background())
		var wg sync.WaitGroup
		wg.Go(func() { s.keepListening(ctx) })
		l.stop = func() {
			cancel()
			wg.Wait()
		}
	}
	return func() {
		l.lifecycle.Lock()
		defer l.lifecycle.Unlock()
		if l.subscribers--; l.subscribers == 0 {
			l.stop()
		}
	}
}

// nextWake returns a channel that closes at the next commit, and how long to wait for that before looking anyway.
func (s *shared) nextWake() (<-chan struct{}, time.Duration) {
	l := &s.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.woken == nil {
		l.woken = make(chan struct{})
	}
	if l.listening {
		return l.woken, max(safetyInterval, s.pollInterval)
	}
	return l.woken, s.pollInterval
}

func (l *listener) wake(listening bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.woken != nil {
		close(l.woken)
	}
	l.woken, l.listening = nil, listening
}

func await(ctx context.Context, woken <-chan struct{}, patience time.Duration) error {
	select {
	case <-woken:
	case <-time.After(patience):
	case <-ctx.Done():
	}
	return ctx.Err()
}

var errCannotListen = errors.New("this is a replica, a pooler, or a server with two-phase commit on")

func (s *shared) keepListening(ctx context.Context) {
	for pause := time.Duration(0); backoff.Sleep(ctx, pause) == nil; {
		err := s.listen(ctx)
		if pause = relistenAfter; errors.Is(err, errCannotListen) {
			pause = retryListenAfter
		}
		if s.listener.wake(false); ctx.Err() == nil {
			s.logger.Debug("subscriptions are polling", "schema", s.schema, "cause", err)
		}
	}
}

// listen takes its connection out of the pool, which is then free to open another.
func (s *shared) listen(ctx context.Context) error {
	pooled, err := s.reads.Acquire(ctx)
	if err != nil {
		return err
	}
	conn := pooled.Hijack()
	defer hangUp(conn)

	var listening bool
	if err := conn.QueryRow(ctx, `SELECT `+s.schema.Qualify("listen")+`($1)`, int64(conn.PgConn().PID())).Scan(&listening); err != nil {
		return err
	}
	if !listening {
		return errCannotListen
	}
	for err == nil {
		s.listener.wake(true)
		_, err = conn.WaitForNotification(ctx)
	}
	return err
}

func hangUp(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = conn.Close(ctx)
	select {
	case <-conn.PgConn().CleanupDone():
	case <-ctx.Done():
	}
}
