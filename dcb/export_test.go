package dcb

import "maps"

// Waiting lets tests line appends up, so that they form one group in a known order.
func (s *Store) Waiting() int {
	s.queue.mu.Lock()
	defer s.queue.mu.Unlock()
	return len(s.queue.waiting)
}

// Riding is how many subscriptions wait for the store's tail.
func (s *Store) Riding() int {
	s.tails.mu.Lock()
	defer s.tails.mu.Unlock()
	t, all := s.tails.current, map[*rider]bool{}
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		for _, some := range t.waiting {
			maps.Copy(all, some)
		}
	}
	return len(all)
}
