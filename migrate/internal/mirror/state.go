package mirror

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// SwitchKind names what old SQL meets while the log is open. It is stored, so a kind's name never changes.
type SwitchKind string

// State is the row of the log's backfill table, as of the connection's transaction.
type State struct {
	// Table is the legacy table's qualified SQL name, and KeptAs its name while a view stands in for it.
	Table, KeptAs string
	// Switch is empty while the log is closed.
	Switch  SwitchKind
	Mapping source.Mapping
	// Total is the number of legacy rows when they were last counted.
	Copied, Total int64
	// Checkpoint is the last position copied, and Floor the one above which the last cutover began new events.
	Checkpoint, Floor int64
	FirstVersion      int64

	Verified, CutOver, RolledBack bool
	// Unindexed is set while the log's indexes wait for the end of the first copy.
	Unindexed bool
	// Returned is set if a rollback has dealt with events, and Left if some of those are in a stream but not in
	// the table.
	Returned, Left bool
	// Late is set if a bridge has stored rows outside their streams.
	Late bool
}

// LoadState returns nil before the first run.
func LoadState(ctx context.Context, env job.Env) (*State, error) {
	states, err := pg.Structs[State](ctx, env.Conn, onLog("state", env.Log))
	if err != nil {
		return nil, fmt.Errorf("read the backfill's state: %w", err)
	}
	if len(states) == 0 {
		return nil, nil
	}
	return &states[0], nil
}

// save runs statements that change the stored state, and reads it again.
func (st *State) save(ctx context.Context, env job.Env, sql string) error {
	if err := env.Conn.Run(ctx, sql); err != nil {
		return fmt.Errorf("save the backfill's state: %w", err)
	}
	now, err := LoadState(ctx, env)
	if err == nil {
		pg.Set(env.Conn, st, *now)
	}
	return err
}

// Await reads the state again, once the transaction that is changing it, if any, has ended.
func (st *State) Await(ctx context.Context, env job.Env) error {
	return st.save(ctx, env, `SET LOCAL lock_timeout = '3s'; SELECT FROM `+env.Log.Qualify("backfill")+` FOR SHARE`)
}

// MarkVerified records that the copy has been compared with the table.
func (st *State) MarkVerified(ctx context.Context, env job.Env) error {
	return st.save(ctx, env, `UPDATE `+env.Log.Qualify("backfill")+` SET verified_at = now()`)
}

// Opening is how a log begins to take appends.
type Opening struct {
	Switch SwitchKind
	// FirstVersion is SQL.
	FirstVersion string
	Floor        int64
	// KeptName is the table's new name, unquoted, if it has been given one.
	KeptName string
	// Undo is SQL for a rollback to run once the table has its name back.
	Undo string
}

// Open makes the log the truth.
func (st *State) Open(ctx context.Context, env job.Env, o Opening) error {
	return st.save(ctx, env, pg.Render(templates, "open", struct {
		Log pg.Log
		Opening
	}{env.Log, o}))
}

// CheckLogIsFree refuses a log that may hold events that no backfill put there. The state may be nil.
func CheckLogIsFree(ctx context.Context, env job.Env, st *State) error {
	var inUse bool
	if err := env.Conn.QueryRow(ctx, onLog("in_use", env.Log), st == nil).Scan(&inUse); err != nil {
		return fmt.Errorf("look at the log: %w", err)
	}
	if inUse {
		env.Found.Problem("log_in_use", fmt.Sprintf("the log in schema %q already holds other events", env.Log.Name),
			"migrate into a new schema with --schema")
	}
	return nil
}

// Claim closes the log to appends and records the mapping. Behind the gate, no append can slip in first.
// The pair's state is nil before the first claim. To restart is to discard an earlier copy.
func Claim(ctx context.Context, p Pair, counts source.Counts, restart bool) (*State, error) {
	mapping, err := json.Marshal(p.Source.Mapping)
	if err != nil {
		return nil, err
	}
	claim := pg.Render(templates, "claim", struct {
		Log     pg.Log
		Table   catalog.Identity
		Mapping string
		Counts  source.Counts
		Restart bool
	}{p.Log, p.Source.Identity, string(mapping), counts, restart})
	var claimed State
	return &claimed, p.Locks.BehindGate(ctx, p.Log, func() error {
		if err := cmp.Or(CheckLogIsFree(ctx, p.Env, p.State), p.Found.Refusal()); err != nil {
			return err
		}
		if err := claimed.save(ctx, p.Env, claim); err != nil {
			return err
		}
		return claimed.deferIndexes(ctx, p.Env)
	})
}
