package dcb

import (
	"context"
	"slices"
	"sync"

	"github.com/tributary/tributary/internal/limits"
)

// A group is cut at these sizes, unless it is one request, so that no append waits long on its neighbours.
const (
	groupRows  = 2000
	groupBytes = 8 << 20
)

// queue holds a store's appends while a transaction is in flight. They go together in the next.
type queue struct {
	mu      sync.Mutex
	waiting []*ticket
	running bool
	// listening is how many callers of the round's group, once it has one, still want an answer.
	listening int
	// interrupt ends the round, when nobody is left whom it could serve.
	interrupt context.CancelFunc
	// round numbers the rounds from 1.
	round int
	// outage is why the database could not be reached, until it has been again.
	outage error
}

// ticket is a request's place in the queue. Whoever takes it from the waiting list must settle it or put it back.
type ticket struct {
	*request
	caller  context.Context //nolint:containedctx // A round passes its values on to pgx's hooks.
	settled chan struct{}
	verdict verdict
	err     error

	// withdrawn is why the caller wants no further attempt, and round is the last that took the ticket.
	// The queue's mutex guards them.
	withdrawn error
	round     int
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
	t.err = err
	close(t.settled)
}

// size is about how much the request takes to send.
func (t *ticket) size() int { return t.bytes + t.conditions.bytes + 128*len(t.events) }

// join reports whether the caller must start the committer.
func (q *queue) join(t *ticket) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, t)
	idle := !q.running
	q.running = true
	return idle
}

// leave gives up the round if this was the last of its own callers. Until it has a group, those who wait are its own.
func (q *queue) leave(t *ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.listening > 0 && t.round == q.round {
		if q.listening--; q.listening == 0 {
			q.interrupt()
		}
	} else if q.listening == 0 && len(q.waiting) == 0 && q.interrupt != nil {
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

// nextRound returns the context for one transaction, with the values of its first caller's,
// or false when the committer should end.
func (q *queue) nextRound() (context.Context, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.interrupt != nil {
		q.interrupt()
	}
	q.round, q.listening, q.interrupt = q.round+1, 0, nil
	if q.running = len(q.waiting) > 0; !q.running {
		return nil, false
	}
	var ctx context.Context
	ctx, q.interrupt = context.WithCancel(context.WithoutCancel(q.waiting[0].caller))
	return ctx, true
}

// nextSize is about how much the waiting requests take to send.
func (q *queue) nextSize() (total int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range q.waiting {
		total += t.size()
	}
	return min(total, limits.AppendBytes)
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
		rows += len(t.events) + t.tags + len(t.items)
		bytes += t.size()
		if n > 0 && (t.alone || q.waiting[0].alone || rows > groupRows || bytes > groupBytes) {
			break
		}
		t.round = q.round
		n++
	}
	group := slices.Clone(q.waiting[:n])
	q.waiting, q.listening = slices.Delete(q.waiting, 0, n), n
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

// failWaiting reports that the database is out of reach.
// Tickets with a lost outcome stay, to try until their deadline.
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

func (q *queue) noteOutage(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.outage = err
}

func (q *queue) currentOutage() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.outage
}
