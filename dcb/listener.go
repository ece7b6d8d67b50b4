package dcb

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/tributary/tributary/internal/schema"
)

// While the listener works, subscribers still look this often, in case it has missed something.
const safetyInterval = 5 * time.Second

// signal tells one log's subscribers of its commits. With no listener it never does, and they poll.
type signal struct {
	// subscribers is guarded by the listener.
	subscribers int

	mu        sync.Mutex
	listening bool
	// woken is closed, and replaced, when there may be something new.
	woken chan struct{}
}

// next returns a channel that closes at the next commit, and how long to wait for that before looking anyway.
func (s *signal) next(pollInterval time.Duration) (<-chan struct{}, time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.woken == nil {
		s.woken = make(chan struct{})
	}
	if s.listening {
		return s.woken, max(safetyInterval, pollInterval)
	}
	return s.woken, pollInterval
}

func (s *signal) wake(listening bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.woken != nil {
		close(s.woken)
	}
	s.woken, s.listening = nil, listening
}

// listener is a pool's one listening connection, for all of its logs. It runs while they have subscribers.
type listener struct {
	// lifecycle is held while the goroutine starts or stops, so that there is never a second.
	lifecycle sync.Mutex
	stop      func()

	mu   sync.Mutex
	logs map[schema.Name]*signal
	// changed ends the goroutine's wait when a log comes or goes.
	changed context.CancelFunc
}

var listeners perPool[listener]

// startListening returns a function to call when the subscriber has ended. The last one's call closes the connection.
func (s *shared) startListening() (commits *signal, leave func()) {
	if s.polling {
		return new(signal), func() {}
	}
	l := s.listener
	l.lifecycle.Lock()
	defer l.lifecycle.Unlock()
	if commits, _ = l.count(s.schema, +1); l.stop == nil {
		ctx, cancel := context.WithCancel(context.Background())
		var wg sync.WaitGroup
		wg.Go(func() { l.keepListening(ctx, s.reads, s.logger) })
		l.stop = func() {
			cancel()
			wg.Wait()
		}
	}
	return commits, func() {
		l.lifecycle.Lock()
		defer l.lifecycle.Unlock()
		if _, logs := l.count(s.schema, -1); logs == 0 {
			l.stop()
			l.stop = nil
		}
	}
}

// count changes a log's number of subscribers, and returns its signal and the number of logs that have any.
func (l *listener) count(name schema.Name, change int) (*signal, int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.logs == nil {
		l.logs = map[schema.Name]*signal{}
	}
	s, before := l.logs[name], len(l.logs)
	if s == nil {
		s = new(signal)
		l.logs[name] = s
	}
	if s.subscribers += change; s.subscribers == 0 {
		delete(l.logs, name)
	}
	if len(l.logs) != before && l.changed != nil {
		l.changed()
	}
	return s, len(l.logs)
}

// wanted returns the logs that have subscribers, and calls changed when they are no longer these.
func (l *listener) wanted(changed context.CancelFunc) map[schema.Name]*signal {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.changed = changed
	return maps.Clone(l.logs)
}
