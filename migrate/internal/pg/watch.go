package pg

import (
	"context"
	"sync"
	"time"

	"github.com/tributary/tributary/internal/backoff"
)

const (
	watchInterval = 20 * time.Millisecond
	// watchAfter bounds the wait for the writes that are under way at the end.
	watchAfter = time.Second
)

// Write is the slowest statement or commit that a [Watch] saw.
type Write struct {
	Took time.Duration
	// WaitedFor is the wait event that it was most seen in, and During the step at which it was first seen.
	WaitedFor, During string
	// Unseen is set if there were writers whose statements the role may not see.
	Unseen bool
}

// Watch looks at other sessions' writes from a second connection. Writers wait for more than our locks: they share
// the disk with the work before them, and plan their statements afresh after them.
// It is only for the report, so where the connection does not come or is lost, the work goes on without it.
type Watch struct {
	conn   *Conn
	cancel context.CancelFunc
	done   chan struct{}
	start  func()

	mu       sync.Mutex
	step     string
	oids     []int64
	watching bool
	ended    time.Time

	// These belong to the goroutine until done is closed: the slowest write, its start by our clock, and how often
	// it was seen in each wait.
	slowest Write
	began   time.Time
	waits   map[string]int
}

// Watch will look at the writers of whatever has these SQL names, from the first step on.
func (c *Conn) Watch(ctx context.Context, names ...string) (*Watch, error) {
	var own int
	if err := c.QueryRow(ctx, `SELECT pg_backend_pid()`).Scan(&own); err != nil {
		return nil, err
	}
	query := Render(templates, "slowest_write", struct {
		Own   int
		Names []string
	}{own, names})
	started := make(chan struct{})
	w := &Watch{conn: c, done: make(chan struct{}), start: sync.OnceFunc(func() { close(started) })}
	ctx, w.cancel = context.WithCancel(ctx)
	go func() {
		defer close(w.done)
		select {
		case <-started:
		case <-ctx.Done():
			return
		}
		second, err := c.Another(ctx)
		if err != nil {
			return
		}
		defer second.Close(context.WithoutCancel(ctx))
		for w.look(ctx, second, query) && backoff.Sleep(ctx, watchInterval) == nil {
			continue
		}
	}()
	return w, nil
}

// Include adds relations, such as a table's partitions or those behind a view.
func (w *Watch) Include(ctx context.Context, t Target) error {
	var oids []int64
	if err := w.conn.QueryRow(ctx, `SELECT ARRAY(`+t.OIDs+`)::bigint[]`).Scan(&oids); err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.oids = append(w.oids, oids...)
	return nil
}

// Step says what is being done from now on.
func (w *Watch) Step(step string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.step = step
	w.start()
}

// End lets the writes that are under way finish, since those that queued for a switch have yet to run.
func (w *Watch) End() Write {
	w.mu.Lock()
	if w.ended = time.Now(); !w.watching {
		w.cancel()
	}
	w.mu.Unlock()
	defer w.cancel()
	defer time.AfterFunc(watchAfter, w.cancel).Stop()
	<-w.done
	return w.slowest
}

// look takes a sample, and reports whether another is due.
func (w *Watch) look(ctx context.Context, conn *Conn, query string) bool {
	w.mu.Lock()
	step, oids, ended := w.step, w.oids, w.ended
	w.watching = true
	w.mu.Unlock()

	least := w.slowest.Took
	if !ended.IsZero() {
		least = time.Since(ended)
	}
	var (
		micros  int64
		waiting string
		unseen  bool
	)
	if conn.QueryRow(ctx, query, least.Microseconds(), oids).Scan(&micros, &waiting, &unseen) != nil {
		return false
	}
	w.slowest.Unseen = w.slowest.Unseen || unseen
	if age := time.Duration(micros) * time.Microsecond; age > w.slowest.Took {
		w.note(age, waiting, step)
	}
	return ended.IsZero() || micros > 0
}

func (w *Watch) note(age time.Duration, waiting, step string) {
	// One that began after the slowest was last seen is another.
	if began := time.Now().Add(-age); began.After(w.began.Add(w.slowest.Took)) {
		w.began, w.waits, w.slowest.WaitedFor, w.slowest.During = began, map[string]int{}, "", step
	}
	if w.slowest.Took = age; waiting == "" {
		return
	}
	if w.waits[waiting]++; w.waits[waiting] > w.waits[w.slowest.WaitedFor] {
		w.slowest.WaitedFor = waiting
	}
}
