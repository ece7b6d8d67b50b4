package dcb

// With many subscriptions, a query from each at every commit would starve the appends. So a store reads the log's
// newest events once, and wakes only those whom they concern. A subscription rides this tail while it keeps up.
// Whatever is out of the ordinary sends it back to its own reads, which know what to do.

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
)

const (
	// Fewer subscriptions than this read for themselves, and so fetch no events that none of them wants.
	tailFrom = 4
	// The tail keeps so much for those that lag.
	tailEvents, tailBytes = 8192, 16 << 20
)

// tails has a store's current tail.
type tails struct {
	mu            sync.Mutex
	subscriptions int
	current       *tail
}

// count notes a subscription, and returns a function to call at its end. The last one's call stops the tail.
func (all *tails) count() (leave func()) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.subscriptions++
	return func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		if all.subscriptions--; all.subscriptions == 0 && all.current != nil {
			all.current.stop()
			<-all.current.done
			all.current = nil
		}
	}
}

// tailAt returns the store's tail, which begins at a mark if it is new; or nil if the subscriptions are few.
func (s *Store) tailAt(ctx context.Context, from mark) *tail {
	all := &s.tails
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.current != nil && !all.current.ended() {
		return all.current
	}
	if all.subscriptions < tailFrom {
		return nil
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	t := &tail{stop: stop, done: make(chan struct{}), base: from, waiting: riders{}}
	all.current = t
	go func() {
		defer close(t.done)
		defer stop()
		t.read(ctx, s, from)
	}()
	return t
}

// tail is the log's newest events, links among them.
type tail struct {
	stop context.CancelFunc
	done chan struct{}

	mu sync.Mutex
	// base is the event before the first of events.
	base    mark
	events  []Recorded
	bytes   int
	waiting riders
}

func (t *tail) ended() bool {
	select {
	case <-t.done:
		return true
	default:
		return false
	}
}

var errUnusual = errors.New("the log is closed, or its tags are changing")

// read follows the log. It keeps no error, because each rider will meet that for itself.
func (t *tail) read(ctx context.Context, s *Store, from mark) {
	sub := subscription{log: s, cursor: everyEntry(from), started: true}
	_ = s.follow(ctx, func() (more bool, end logEnd, err error) {
		var page []Recorded
		more, end, err = sub.step(ctx, func(e Recorded) bool {
			page = append(page, e)
			return true
		})
		if err == nil && !end.ordinary() {
			return false, end, errUnusual
		}
		t.add(page)
		return more, end, err
	}, nil)
}

func (t *tail) last() mark {
	if len(t.events) == 0 {
		return t.base
	}
	return markOf(t.events[len(t.events)-1])
}

func payloadBytes(e Recorded) int { return len(e.Data) + len(e.Metadata) + len(e.Extra) }

func (t *tail) add(page []Recorded) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range page {
		for r := range t.waiting.concerned(e) {
			t.waiting.remove(r)
			r.woken <- t.last()
		}
		t.events, t.bytes = append(t.events, e), t.bytes+payloadBytes(e)
	}
	for len(t.events) > tailEvents || t.bytes > tailBytes {
		t.base, t.bytes = markOf(t.events[0]), t.bytes-payloadBytes(t.events[0])
		t.events[0], t.events = Recorded{}, t.events[1:]
	}
}

// after returns a rider's events after a mark, and the mark that they lead to. If there are none, the rider now waits.
// It fails unless it has the marked event: the rider lags, or is ahead, or has read another history.
func (t *tail) after(from mark, r *rider) (events []Recorded, to mark, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	next, found := slices.BinarySearchFunc(t.events, from.position, func(e Recorded, p Position) int {
		return cmp.Compare(e.Position, p)
	})
	at := t.base
	if found {
		at, next = markOf(t.events[next]), next+1
	}
	if !at.is(from) || t.ended() {
		return nil, from, false
	}
	for _, e := range t.events[next:] {
		if r.wants(e) {
			events = append(events, e)
		}
	}
	if len(events) == 0 {
		t.waiting.add(r)
	}
	return events, t.last(), true
}

// leave ends a rider's wait, and returns the mark up to which nothing has concerned it.
func (t *tail) leave(r *rider) mark {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case before := <-r.woken:
		return before
	default:
		t.waiting.remove(r)
		return t.last()
	}
}
