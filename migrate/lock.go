package migrate

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
)

// errHandedOver ends a run that follows, without failing it.
var errHandedOver = errors.New("a cutover has taken over")

// advisory is a condition on pg_locks for the schema's lock of that name.
func (s *session) advisory(activity string) string {
	return fmt.Sprintf(`locktype = 'advisory' AND (classid::bigint << 32 | objid::bigint) = %d`, s.schema.LockKey(activity))
}

// lockOutOthers waits a little, because the backend of a run that was just killed may still hold the lock.
// A cutover waits longer for a run that follows, which sees it waiting and ends.
func (s *session) lockOutOthers(ctx context.Context) error {
	wait, lock := "1s", fmt.Sprintf(`SELECT pg_advisory_lock(%d);`, s.schema.LockKey("backfill"))
	if s.config.Follow {
		lock += fmt.Sprintf(`SELECT pg_advisory_lock(%d)`, s.schema.LockKey("follow"))
	}
	if s.config.Cutover && len(s.holders(ctx, s.advisory("follow"))) > 0 {
		s.progress("taking over", 0, 0)
		wait, lock = "10min", fmt.Sprintf(`SELECT pg_advisory_xact_lock(%d);`, s.schema.LockKey("take over"))+lock
	}
	err := s.exec(ctx, `SET LOCAL lock_timeout = '`+wait+`';`+lock)
	if !sqlstate.Is(err, sqlstate.LockTimeout) {
		return err
	}
	return fmt.Errorf("%w: another backfill is running on schema %q%s; wait for it to end, and watch it with backfill status",
		ErrBusy, s.schema, naming(s.holders(ctx, s.advisory("backfill"))))
}

func (s *session) yieldToCutover(ctx context.Context) error {
	if !s.config.Follow || len(s.holders(ctx, s.advisory("take over"))) == 0 {
		return nil
	}
	s.report.Next = ""
	s.warn("handed_over", "stopped following, because a cutover has taken over", "nothing; see that command's result")
	return errHandedOver
}

// holder is a transaction that has a lock.
type holder struct{ Transaction, Description string }

// holders lists the other transactions with locks of some kind. After a failure it finds none.
func (s *session) holders(ctx context.Context, locks string) []holder {
	rows, _ := s.conn.Query(ctx, `
		SELECT DISTINCT virtualtransaction,
		       coalesce('backend pid ' || l.pid || coalesce(' of ' || usename, '') || coalesce(', ' || nullif(application_name, ''), ''), 'a prepared transaction')
		FROM pg_locks l LEFT JOIN pg_stat_activity a ON a.pid = l.pid
		WHERE granted AND l.pid IS DISTINCT FROM pg_backend_pid()
		  AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND `+locks+` ORDER BY 2`)
	found, _ := pgx.CollectRows(rows, pgx.RowToStructByPos[holder])
	return found
}

func naming(holders []holder) string {
	var names []string
	for _, h := range holders[:min(len(holders), 5)] {
		names = append(names, h.Description)
	}
	if len(names) == 0 {
		return ""
	}
	return " (" + strings.Join(names, "; ") + ")"
}

// target is what a lock is wanted on: a name for people, and a query for the OIDs of the relations.
type target struct{ name, oids string }

// patiently repeats an attempt whose locks did not come in time. While a lock is awaited, writers queue
// behind it; so the waits are short, and the pauses between them let the queue clear.
func (s *session) patiently(ctx context.Context, t target, attempt func() error) error {
	locks := `relation IN (` + t.oids + `)`
	for n := 1; ; n++ {
		last := n == s.config.LockAttempts
		var before []holder
		if last {
			before = s.holders(ctx, locks)
		}
		err := attempt()
		s.notePause()
		if !sqlstate.Is(err, sqlstate.LockTimeout, sqlstate.Deadlock) {
			return err
		}
		if last {
			blockers := filter(s.holders(ctx, locks), func(h holder) bool { return slices.Contains(before, h) })
			return fmt.Errorf("%w: %s stayed in use%s through %d waits of %v, so nothing was switched; end that transaction, or raise --lock-timeout, and try again",
				ErrBusy, t.name, naming(blockers), n, s.config.LockTimeout)
		}
		s.stalledSince = time.Time{}
		s.progress("waiting for a lock", 0, 0)
		if err := backoff.Sleep(ctx, 200*time.Millisecond+rand.N(300*time.Millisecond)); err != nil { //nolint:gosec // Jitter is no secret.
			return err
		}
	}
}

// stall runs statements whose locks hold writers up until the transaction ends.
func (s *session) stall(ctx context.Context, sql string) error {
	s.stalledSince = time.Now()
	return s.exec(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = %d; %s`, s.config.LockTimeout.Milliseconds(), sql))
}

func (s *session) notePause() {
	if !s.stalledSince.IsZero() {
		s.report.PauseMillis = max(s.report.PauseMillis, time.Since(s.stalledSince).Milliseconds(), 1)
	}
	if !s.inTransaction() {
		s.stalledSince = time.Time{}
	}
}

// lockTables takes a lock that stalls writers. A weaker one comes first, which holds nobody up and can
// wait the second that it takes autovacuum to give way.
func (s *session) lockTables(ctx context.Context, tables []string, mode string) error {
	lock := `LOCK TABLE ` + strings.Join(tables, ", ") + ` IN `
	if err := s.exec(ctx, `SET LOCAL lock_timeout = '1500ms';`+lock+`SHARE UPDATE EXCLUSIVE MODE`); err != nil {
		return err
	}
	return s.stall(ctx, lock+mode+` MODE`)
}

func (s *session) gate() target {
	return target{"the log's gate", `SELECT ` + literal(s.in("gate")) + `::regclass::oid`}
}

// behindGate runs work in a transaction, while no append can.
func (s *session) behindGate(ctx context.Context, work func() error) error {
	pause := s.report.PauseMillis
	// Only the pauses of a cutover and a rollback are worth reporting.
	defer func() { s.report.PauseMillis = pause }()
	return s.patiently(ctx, s.gate(), func() error {
		return s.transaction(ctx, pgx.ReadCommitted, func() error {
			if err := s.stall(ctx, `LOCK TABLE `+s.in("gate")+` IN EXCLUSIVE MODE`); err != nil {
				return err
			}
			return work()
		})
	})
}
