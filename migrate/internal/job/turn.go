package job

import (
	"context"
	"errors"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// ErrHandedOver ends a run that follows, without failing it.
var ErrHandedOver = errors.New("a cutover has taken over")

// Turn lets one call at a time change a log. It ends with the connection.
type Turn struct {
	Conn *pg.Conn
	Log  pg.Log
	// A call that Follows gives way to one that TakesOver.
	Follows, TakesOver bool
}

// Take waits a little, because the backend of a run that was just killed may still hold the lock.
// A call that takes over waits longer for one that follows, which sees it waiting and ends.
func (t Turn) Take(ctx context.Context, takingOver func()) error {
	wait, lock := "1s", fmt.Sprintf(`SELECT pg_advisory_lock(%d);`, t.Log.LockKey("backfill"))
	if t.Follows {
		lock += fmt.Sprintf(`SELECT pg_advisory_lock(%d)`, t.Log.LockKey("follow"))
	}
	if t.TakesOver && len(t.holders(ctx, "follow")) > 0 {
		takingOver()
		wait, lock = "10min", fmt.Sprintf(`SELECT pg_advisory_xact_lock(%d);`, t.Log.LockKey("take over"))+lock
	}
	err := t.Conn.Run(ctx, `SET LOCAL lock_timeout = '`+wait+`';`+lock)
	if !sqlstate.Is(err, sqlstate.LockTimeout) {
		return err
	}
	return fmt.Errorf("%w: another backfill is running on schema %q%s; "+
		"wait for it to end, and watch it with backfill status",
		finding.ErrBusy, t.Log.Name, pg.Naming(t.holders(ctx, "backfill")))
}

// Yield fails with [ErrHandedOver] if the call follows, and another waits to take over.
func (t Turn) Yield(ctx context.Context) error {
	if t.Follows && len(t.holders(ctx, "take over")) > 0 {
		return ErrHandedOver
	}
	return nil
}

func (t Turn) holders(ctx context.Context, activity string) []pg.Holder {
	const advisory = `locktype = 'advisory' AND (classid::bigint << 32 | objid::bigint) = %d`
	return t.Conn.Holders(ctx, fmt.Sprintf(advisory, t.Log.LockKey(activity)))
}
