// Package handover moves the truth from a table to its log, and back, while writers go on.
//
// There is one protocol: capture the table's writes, verify, drain what was captured, lock, recheck, switch.
// What old SQL meets afterwards is up to a [Switch].
package handover

import (
	"context"
	"embed"
	"math"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Switch is what old SQL meets once the log is open. Each kind has a package of its own.
type Switch interface {
	// RowChecks are what it asks of each row, beyond what the log does.
	RowChecks() []source.Check
	// Prepare does the slow work, after the copy. It holds nobody up.
	Prepare(ctx context.Context) error
	// Confirm reports as problems what would break. It is called before the lock and under it, so it must be quick.
	Confirm(ctx context.Context) error
	// Install runs under the lock on the tables. If it renames the table, it returns the new name, unquoted.
	Install(ctx context.Context, tables catalog.Members) (keptName string, err error)

	// ConfirmRemoval reports what would be lost with it. It too is called before the lock and under it.
	ConfirmRemoval(ctx context.Context) error
	// Admit lets this transaction, and no other, write to the table.
	Admit(ctx context.Context) error
	// Hold is SQL that locks what old writers lock before the gate, if anything.
	Hold() string
	// Remove undoes Install, behind the gate.
	Remove(ctx context.Context) error
}

// Follower keeps a log that is open already in step with its table. A cutover uses it in place of copying.
type Follower interface {
	// Reconcile makes sure that the log has every row, and Drain takes in those that have come since.
	Reconcile(ctx context.Context) error
	Drain(ctx context.Context) error
	// Hold stops the log's writers, just before the tables are locked.
	Hold(ctx context.Context, tables []string) error
	// Finish takes in the last rows and removes the follower, under that lock.
	Finish(ctx context.Context) error
}

// The lock is taken once a round of catching up has found fewer rows than shortTail, or no fewer than the round
// before, or after drainRounds.
const (
	shortTail   = 200
	drainRounds = 10
)

// shorten repeats a round until little is left to do under the lock.
func shorten(ctx context.Context, round func(context.Context) (int64, error)) error {
	before := int64(math.MaxInt64)
	for range drainRounds {
		rows, err := round(ctx)
		// Where writers outrun it, each further round would only lengthen the pause.
		if err != nil || rows < shortTail || rows >= before {
			return err
		}
		before = rows
	}
	return nil
}
