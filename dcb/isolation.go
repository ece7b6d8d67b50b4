package dcb

import (
	"context"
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
type lockGauge struct {
	mu       sync.Mutex
	down     bool
	measured time.Time
	// spent estimates the locks taken since then.
	spent int
}

var gauges perPool[lockGauge]

// The shares of the server's table at which appends step down, and back up.
const stepDownAt, stepUpAt = 0.25, 0.125

const fullnessSQL = `
SELECT pg_catalog.count(*)::float8 / pg_catalog.current_setting('max_pred_locks_per_transaction')::float8
       / (pg_catalog.current_setting('max_connections')::float8
          + pg_catalog.current_setting('max_prepared_transactions')::float8)
FROM pg_catalog.pg_locks WHERE mode = 'SIReadLock'`

// level returns the level for the next transaction, which the connection must not have begun.
func (g *lockGauge) level(ctx context.Context, conn *pgx.Conn, logger *slog.Logger) (pgx.TxIsoLevel, error) {
	down, due := g.state()
	if due {
		var fullness float64
		err := conn.QueryRow(ctx, fullnessSQL, pgx.QueryExecModeSimpleProtocol).Scan(&fullness)
		switch {
		case err == nil:
			down = fullness > stepDownAt || down && fullness > stepUpAt
			g.set(down, logger, "they are piling up; look for an old transaction in pg_stat_activity")
		case sqlstate.Is(err, sqlstate.NoPrivilege):
			down = true
			g.set(down, logger, "this role may not count them in pg_locks")
		case conn.IsClosed():
			return "", err
		}
	}
	if down {
		return pgx.ReadCommitted, nil
	}
	return pgx.Serializable, nil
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

// spend notes a transaction that looks up some tags. With many, the server locks whole indexes instead.
func (g *lockGauge) spend(lookups int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.spent += 4 + min(2*lookups, 64)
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
