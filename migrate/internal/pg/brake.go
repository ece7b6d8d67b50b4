package pg

import (
	"context"
	"math"
)

// Brake slows a statement that has to read a whole table in one snapshot, and so cannot be cut into batches.
// It lets go while anyone waits for one of the session's locks, since writers queue behind an ALTER TABLE that does.
// The zero value does nothing.
type Brake struct {
	// Rate is the most rows in a second.
	Rate int
}

// SetBrake also keeps the session to one process.
func (c *Conn) SetBrake(ctx context.Context, b Brake) error {
	if c.brake = b; b.Rate == 0 {
		return nil
	}
	return c.Run(ctx, `SET max_parallel_workers_per_gather = 0; SET max_parallel_maintenance_workers = 0`)
}

// Brake is the session's, but none within a transaction, which may have locks that writers wait for.
func (c *Conn) Brake() Brake {
	if c.InTransaction() {
		return Brake{}
	}
	return c.brake
}

// Shared is for a statement that scans so many tables, one after another or in step, to compare them.
func (b Brake) Shared(scans int) Brake {
	b.Rate = min(b.Rate, math.MaxInt/scans) * scans
	return b
}

// On wraps a table or a subquery, which gains a column. No condition reaches through it to an index.
func (b Brake) On(rows string) string {
	if b.Rate == 0 {
		return rows
	}
	step := max(b.Rate/20, 1)
	return Render(templates, "brake", struct {
		Rows    string
		Step    int
		Seconds float64
	}{rows, step, float64(step) / float64(b.Rate)})
}
