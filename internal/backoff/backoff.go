// Package backoff spaces out retries.
package backoff

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"
)

// Wait sleeps for a random time that doubles with each attempt, from 2 ms up to a quarter of a second.
// It returns early with the context's error.
func Wait(ctx context.Context, attempt int) error {
	ceiling := time.Millisecond << min(max(attempt, 1), 8)
	return Sleep(ctx, rand.N(ceiling)) //nolint:gosec // Jitter is no secret.
}

// Schedule is pauses that double from First up to Longest.
type Schedule struct{ First, Longest time.Duration }

// Wait sleeps after the nth failure in a row, for a little less than its pause, so that waiters drift apart.
// It returns early with the context's error.
func (s Schedule) Wait(ctx context.Context, n int) error {
	pause := s.First
	for ; n > 1 && pause < s.Longest; n-- {
		pause += min(pause, s.Longest-pause)
	}
	return Sleep(ctx, pause-rand.N(pause/4+1)) //nolint:gosec // Jitter is no secret.
}

// Sleep returns early with the context's error.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Retry calls try until it does not ask to be called again, or the attempts run out.
func Retry(ctx context.Context, attempts int, try func() (again bool, err error)) error {
	for attempt := 1; ; attempt++ {
		again, err := try()
		if !again || attempts == 1 {
			return err
		}
		if attempt == attempts {
			return fmt.Errorf("gave up after %d attempts: %w", attempt, err)
		}
		if err := Wait(ctx, attempt); err != nil {
			return err
		}
	}
}
