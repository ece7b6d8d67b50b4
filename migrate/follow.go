package migrate

import (
	"context"
	"time"

	"github.com/tributary/tributary/internal/backoff"
)

const followInterval = time.Second

// follow keeps the copy close behind the table. New positions are cheap to find. Late and changed rows
// take a whole comparison, which gets a tenth of the time.
func (s *session) follow(ctx context.Context, comparison time.Duration) error {
	s.following = true
	for compared := time.Now(); ; {
		s.progress("following", 0, 0)
		if err := backoff.Sleep(ctx, followInterval); err != nil {
			return err
		}
		if err := s.yieldToCutover(ctx); err != nil {
			return err
		}
		due, start := time.Since(compared) >= 9*comparison, time.Now()
		if due || s.source.ranged() {
			if err := s.copy(ctx); err != nil {
				return err
			}
		}
		if due {
			if _, err := s.reconcile(ctx); err != nil {
				return err
			}
			compared, comparison = time.Now(), time.Since(start)
		}
	}
}
