// Package job holds what the steps of one call have in common: where they work, how fast, and whom they tell.
// It knows nothing of tables, mappings or phases.
package job

import (
	"context"
	"time"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Env is handed to each step that works on the log.
type Env struct {
	Conn  *pg.Conn
	Log   pg.Log
	Locks *pg.Locks
	Pace  Pace
	Found *finding.List
	// Progress is told how many rows a step has done. The total is 0 where the end is not known.
	Progress func(step string, done, total int64)
}

// Pace bounds long work.
type Pace struct {
	// BatchSize is the number of rows in one statement, and MaxRate that in a second, or 0.
	BatchSize, MaxRate int
	// Yield fails where the work should give way to another call.
	Yield func(context.Context) error
}

// Start returns a function to call after each batch. It keeps to the rate, but never while holding locks.
func (p Pace) Start(conn *pg.Conn) func(ctx context.Context, rows int) error {
	last := time.Now()
	return func(ctx context.Context, rows int) error {
		if p.MaxRate > 0 && !conn.InTransaction() {
			due := time.Duration(rows) * time.Second / time.Duration(p.MaxRate)
			if err := backoff.Sleep(ctx, due-time.Since(last)); err != nil {
				return err
			}
			last = time.Now()
		}
		return p.Yield(ctx)
	}
}

// Whole runs a statement that nothing can slow, such as one that builds an index.
// Under a rate it then rests for as long as that took, but never while holding locks.
func (p Pace) Whole(ctx context.Context, conn *pg.Conn, statement func() error) error {
	start := time.Now()
	if err := statement(); err != nil || p.MaxRate == 0 || conn.InTransaction() {
		return err
	}
	return backoff.Sleep(ctx, time.Since(start))
}
