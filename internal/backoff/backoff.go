// Package backoff spaces out retries.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

// Wait sleeps for a random time that doubles with each attempt, from 2 ms up to a quarter of a second.
// It returns early with the context's error.
func Wait(ctx context.Context, attempt int) error {
	ceiling := time.Millisecond << min(max(attempt, 1), 8)
	select {
	case <-time.After(rand.N(ceiling)): //nolint:gosec // Jitter is no secret.
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
