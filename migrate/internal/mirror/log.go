package mirror

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/job"
)

// Head is where a log ends.
type Head struct {
	Last     int64
	Writable bool
	// Next is the position that the next append takes, or 0 while the log is not writable.
	Next int64
}

// ReadHead works on any log, migrated or not.
func ReadHead(ctx context.Context, env job.Env) (h Head, err error) {
	if err := env.Conn.QueryRow(ctx, onLog("head", env.Log)).Scan(&h.Last, &h.Writable, &h.Next); err != nil {
		return h, fmt.Errorf("look at the log: %w", err)
	}
	return h, nil
}

// Translate returns the position to read after, for a reader that has handled the table up to an old position.
func (st *State) Translate(ctx context.Context, env job.Env, old int64) (position int64, err error) {
	if !st.Mapping.Renumber {
		return old, nil
	}
	err = env.Conn.QueryRow(ctx, onLog("translate", env.Log), old).Scan(&position)
	return position, err
}
