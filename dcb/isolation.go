package dcb

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
)

// lockGauge chooses the level of a pool's transactions.
//
// While any SERIALIZABLE transaction stays open, the server keeps the predicate locks of all that commit after it
// began, in one table for all its databases. When that is full, they all fail. The gate alone orders appends, so
// they step down to READ COMMITTED well before then, and back when the locks have gone.
//
// That is not enough: whenever an index page splits, each kept lock on it is copied. So the gauge also has the server
// merge the kept locks, which leaves one to copy instead of hundreds.
type lockGauge struct {
	mu       sync.Mutex
	down     bool
	measured time.Time
	// spent estimates the locks taken since then.
	spent int
	// merged is the share of the table that was left after the last merge.
	merged float64
}

var gauges perPool[lockGauge]

// The shares of the server's table at which appends step down, and back up.
const stepDownAt, stepUpAt = 0.25, 0.125

// lockTable is the state of the server's predicate locks.
type lockTable struct {
	fullness float64
	// hasMerged means that the transaction for whose sake locks were merged is still open.
	hasMerged bool
	// sessions is at least how many the server can have, of all kinds.
	sessions int
}

const lockTableSQL = `
SELECT pg_catalog.count(*)::float8 / pg_catalog.current_setting('max_pred_locks_per_transaction')::float8
       / (pg_catalog.current_setting('max_connections')::float8
          + pg_catalog.current_setting('max_prepared_transactions')::float8),
       coalesce(pg_catalog.bool_or(pid IS NULL), false),
       (SELECT pg_catalog.sum(pg_catalog.current_setting(name, true)::integer)::integer + 2
        FROM pg_catalog.unnest('{max_connections, max_prepared_transactions, max_worker_processes, max_wal_senders,
                                 autovacuum_max_workers, autovacuum_worker_slots}'::text[]) name)
FROM pg_catalog.pg_locks WHERE mode = 'SIReadLock'`

func (t *lockTable) read(ctx context.Context, conn *pgx.Conn) error {
	row := conn.QueryRow(ctx, lockTableSQL, pgx.QueryExecModeSimpleProtocol)
	return row.Scan(&t.fullness, &t.hasMerged, &t.sessions)
}

// merge commits empty transactions. The server remembers ten for each session, and merges the locks of older ones.
func (t *lockTable) merge(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, fmt.Sprintf(`
		DO $$ BEGIN
			COMMIT;
			SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
			FOR i IN 1..%d LOOP PERFORM; COMMIT AND CHAIN; END LOOP;
		END $$`, 10*t.sessions))
	if err != nil {
		return err
	}
	return t.read(ctx, conn)
}

// level returns the level for the next transaction, which the connection must not have begun.
func (g *lockGauge) level(ctx context.Context, conn *pgx.Conn, logger *slog.Logger) (pgx.TxIsoLevel, error) {
	down, due := g.state()
	if due {
		var table lockTable
		err := table.read(ctx, conn)
		switch {
		case err == nil:
			down = table.fullness > stepDownAt || down && (table.fullness > stepUpAt || table.hasMerged)
			g.set(down, logger, "they are piling up; look for an old transaction in pg_stat_activity")
			err = g.relieve(ctx, conn, table)
		case sqlstate.Is(err, sqlstate.NoPrivilege):
			down = true
			g.set(down, logger, "this role may not count them in pg_locks")
		}
		if conn.IsClosed() {
			return "", err
		}
	}
	if down {
		return pgx.ReadCommitted, nil
	}
	return pgx.Serializable, nil
}

// relieve merges the locks if they are many, and a quarter more than that left last time.
func (g *lockGauge) relieve(ctx context.Context, conn *pgx.Conn, table lockTable) error {
	g.mu.Lock()
	g.merged = min(g.merged, table.fullness)
	due := table.fullness > max(stepDownAt, 1.25*g.merged)
	g.mu.Unlock()
	if !due {
		return nil
	}
	if err := table.merge(ctx, conn); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.merged = table.fullness
	return nil
}

// state tells whether a measurement is due. One costs about as much as an append, so a fast pool measures by the
// locks that it has taken, and a slow one by the clock: many slow ones may share the server.
func (g *lockGauge) state() (down, due bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	age := time.Since(g.measured)
	if g.down {
		return true, age > time.Second
	}
	return false, g.measured.IsZero() || g.spent >= 512 || g.spent >= 16 && age > 100*time.Millisecond
}

// spend notes a transaction that looks up some tags, and stores some rows, which split pages.
// With many lookups, the server locks whole indexes instead.
func (g *lockGauge) spend(lookups, rows int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.spent += 4 + min(2*lookups, 64) + rows/2
}

func (g *lockGauge) set(down bool, logger *slog.Logger, why string) {
	g.mu.Lock()
	changed := g.down != down
	g.down, g.measured, g.spent = down, time.Now(), 0
	g.mu.Unlock()
	if changed && down {
		logger.Warn("appends step down to READ COMMITTED, with the same guarantees, to take no predicate locks",
			"because", why)
	} else if changed {
		logger.Info("appends are back at SERIALIZABLE")
	}
}
