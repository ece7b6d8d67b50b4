package pg

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
)

// Holder is another transaction that has a lock.
type Holder struct{ Transaction, Description string }

// Holders lists those whose locks meet a condition on pg_locks. After a failure it finds none.
func (c *Conn) Holders(ctx context.Context, locks string) []Holder {
	found, _ := Structs[Holder](ctx, c, Render(templates, "holders", struct{ Locks string }{locks}))
	return found
}

// Naming lists the first few holders, as an aside in a message.
func Naming(holders []Holder) string {
	var names []string
	for _, h := range holders[:min(len(holders), 5)] {
		names = append(names, h.Description)
	}
	if len(names) == 0 {
		return ""
	}
	return " (" + strings.Join(names, "; ") + ")"
}

// Target is what a lock is wanted on: a name for people, and a query for the OIDs of the relations.
type Target struct{ Name, OIDs string }

// Gate is the table that a log's writers lock.
func (l Log) Gate() Target {
	return Target{"the log's gate", `SELECT ` + Literal(l.Qualify("gate")) + `::regclass::oid`}
}

// Locks takes the locks that hold writers up, and measures for how long they did.
type Locks struct {
	Conn *Conn
	// Timeout bounds one wait, and Attempts their number.
	Timeout  time.Duration
	Attempts int
	// Waiting is called before each pause between attempts.
	Waiting func()

	// stalledSince is when writers last began to wait.
	stalledSince time.Time
	longest      time.Duration
}

// Patiently repeats an attempt whose locks did not come in time. While a lock is awaited, writers queue
// behind it; so the waits are short, and the pauses between them let the queue clear.
func (l *Locks) Patiently(ctx context.Context, t Target, attempt func() error) error {
	locks := `relation IN (` + t.OIDs + `)`
	for n := 1; ; n++ {
		last := n == l.Attempts
		var before []Holder
		if last {
			before = l.Conn.Holders(ctx, locks)
		}
		err := attempt()
		l.NotePause()
		if !sqlstate.Is(err, sqlstate.LockTimeout, sqlstate.Deadlock) {
			return err
		}
		if last {
			newcomer := func(h Holder) bool { return !slices.Contains(before, h) }
			blockers := slices.DeleteFunc(l.Conn.Holders(ctx, locks), newcomer)
			return fmt.Errorf("%w: %s stayed in use%s through %s of %v, so nothing was switched; "+
				"end that transaction, or raise --lock-timeout, and try again",
				finding.ErrBusy, t.Name, Naming(blockers), waits(n), l.Timeout)
		}
		l.Unstalled()
		l.Waiting()
		pause := 200*time.Millisecond + rand.N(300*time.Millisecond) //nolint:gosec // Jitter is no secret.
		if err := backoff.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func waits(n int) string {
	if n == 1 {
		return "a wait"
	}
	return fmt.Sprint(n, " waits")
}

// Stall runs statements whose locks hold writers up until the transaction ends.
func (l *Locks) Stall(ctx context.Context, sql string) error {
	l.stalledSince = time.Now()
	return l.Conn.Run(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = %d; %s`, l.Timeout.Milliseconds(), sql))
}

// Unstalled says that no writer waits for the locks taken so far.
func (l *Locks) Unstalled() { l.stalledSince = time.Time{} }

// NotePause counts the time since writers began to wait. Their wait is over unless a transaction is still open.
func (l *Locks) NotePause() {
	if !l.stalledSince.IsZero() {
		l.longest = max(l.longest, time.Since(l.stalledSince), time.Millisecond)
	}
	if !l.Conn.InTransaction() {
		l.Unstalled()
	}
}

// LongestPause is the longest that writers have waited.
func (l *Locks) LongestPause() time.Duration { return l.longest }

// Tables takes a lock that stalls writers. A weaker one comes first, which holds nobody up and can
// wait the second that it takes autovacuum to give way.
func (l *Locks) Tables(ctx context.Context, tables []string, mode string) error {
	lock := `LOCK TABLE ` + strings.Join(tables, ", ") + ` IN `
	if err := l.Conn.Run(ctx, `SET LOCAL lock_timeout = '1500ms';`+lock+`SHARE UPDATE EXCLUSIVE MODE`); err != nil {
		return err
	}
	return l.Stall(ctx, lock+mode+` MODE`)
}

// BehindGate runs work in a transaction, while no append can.
func (l *Locks) BehindGate(ctx context.Context, log Log, work func() error) error {
	// Only the pauses of a switch are worth reporting.
	defer func(longest time.Duration) { l.longest = longest }(l.longest)
	return l.Patiently(ctx, log.Gate(), func() error {
		return l.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := l.Stall(ctx, `LOCK TABLE `+log.Qualify("gate")+` IN EXCLUSIVE MODE`); err != nil {
				return err
			}
			return work()
		})
	})
}
