package dcb

// Waiting lets tests line appends up, so that they form one group in a known order.
func (s *Store) Waiting() int {
	s.queue.mu.Lock()
	defer s.queue.mu.Unlock()
	return len(s.queue.waiting)
}
