package dcb

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A group is cut at these sizes, unless it is one request, so that no append waits long on its neighbours.
const (
	groupRows  = 2000
	groupBytes = 8 << 20
)

// cancelGrace is how long a cancelled caller waits for the outcome of a request that is already sent.
const cancelGrace = 500 * time.Millisecond

// queue holds a store's appends while a transaction is in flight. They go together in the next.
type queue struct {
	mu      sync.Mutex
	waiting []*ticket
	// callers counts those who still want an answer. When the last leaves, interrupt ends the work.
	callers   int
	running   bool
	interrupt context.CancelFunc
}

// ticket is a request's place in the queue. Whoever takes it from the waiting list must settle it or put it back.
type ticket struct {
	*request
	settled chan struct{}
	verdict verdict
	err     error

	// withdrawn is why the caller wants no further attempt. The queue's mutex guards it.
	withdrawn error
	// lost is the failure that hid the outcome of an earlier attempt.
	lost error
	// alone keeps a request that may be at fault out of groups.
	alone bool
}

func (t *ticket) answer(v verdict) {
	t.verdict = v
	close(t.settled)
}

func (t *ticket) fail(err error) {
	if t.lost != nil {
		// The later failure stays text, or the error would also match those that promise "nothing written".
		err = outcomeUnknown(fmt.Errorf("%w; then: %s", t.lost, err.Error()))
	}
	t.err = err
	close(t.settled)
}

// submit queues a request and waits for its verdict.
func (s *Store) submit(ctx context.Context, r *request) (verdict, error) {
	t := &ticket{request: r, settled: make(chan struct{})}
	if s.queue.join(t) {
		go s.commitAll()
	}
	defer s.queue.leave()

	timeout := time.AfterFunc(s.gateTimeout, func() { s.queue.withdraw(t, s.timedOut()) })
	defer timeout.Stop()

	select {
	case <-t.settled:
		return t.verdict, t.err
	case <-ctx.Done():
	}
	s.queue.withdraw(t, ctx.Err())
	select {
	case <-t.settled:
		return t.verdict, t.err
	case <-time.After(cancelGrace):
		return verdict{}, outcomeUnknown(ctx.Err())
	}
}

func (s *shared) timedOut() error {
	return fmt.Errorf("%w: no turn came in %v; retry, and look for a transaction that holds %s, or a pool with no free connection",
		ErrGateTimeout, s.gateTimeout, s.schema.Qualify("gate"))
}

// join reports whether the caller must start the committer.
func (q *queue) join(t *ticket) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, t)
	q.callers++
	idle := !q.running
	q.running = true
	return idle
}

func (q *queue) leave() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.callers--; q.callers == 0 && q.interrupt != nil {
		q.interrupt()
	}
}

// withdraw fails a waiting ticket at once, and one in flight if it comes back without a verdict.
func (q *queue) withdraw(t *ticket, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	t.withdrawn = cause
	if i := slices.Index(q.waiting, t); i >= 0 {
		q.waiting = slices.Delete(q.waiting, i, i+1)
		t.fail(cause)
	}
}

// nextRound returns the context for one transaction, or false when the committer should end.
func (q *queue) nextRound() (context.Context, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.interrupt != nil {
		q.interrupt()
	}
	if q.running = len(q.waiting) > 0; !q.running {
		return nil, false
	}
	var ctx context.Context
	ctx, q.interrupt = context.WithCancel(context.Background())
	return ctx, true
}

// bytes is about how much the waiting requests take to send.
func (q *queue) bytes() (total int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range q.waiting {
		total += t.bytes + t.items.bytes + 64*len(t.events)
	}
	return total
}

// take removes the next group. It is empty if the round was interrupted or everyone has withdrawn.
func (q *queue) take(round context.Context) []*ticket {
	q.mu.Lock()
	defer q.mu.Unlock()
	if round.Err() != nil {
		return nil
	}
	n, rows, bytes := 0, 0, 0
	for _, t := range q.waiting {
		rows += len(t.events) + t.tags + len(t.afters)
		bytes += t.bytes + t.items.bytes
		if n > 0 && (t.alone || q.waiting[0].alone || rows > groupRows || bytes > groupBytes) {
			break
		}
		n++
	}
	group := slices.Clone(q.waiting[:n])
	q.waiting = slices.Delete(q.waiting, 0, n)
	return group
}

// putBack returns a group to the front of the queue.
func (q *queue) putBack(group []*ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	var wanted []*ticket
	for _, t := range group {
		if t.withdrawn != nil {
			t.fail(t.withdrawn)
		} else {
			wanted = append(wanted, t)
		}
	}
	q.waiting = append(wanted, q.waiting...)
}

// failWaiting reports that the database is out of reach. Tickets with a lost outcome stay, to try until their deadline.
func (q *queue) failWaiting(round context.Context, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if round.Err() != nil {
		return
	}
	q.waiting = slices.DeleteFunc(q.waiting, func(t *ticket) bool {
		if t.lost == nil {
			t.fail(err)
		}
		return t.lost == nil
	})
}
