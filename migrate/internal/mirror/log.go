package mirror

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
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

// OtherLogs lists the schemas of the database's other logs, as far as this role may read them.
func OtherLogs(ctx context.Context, env job.Env) ([]string, error) {
	schemas, err := env.Conn.Texts(ctx, onLog("other_logs", env.Log))
	if err != nil {
		return nil, fmt.Errorf("look for other logs: %w", err)
	}
	return schemas, nil
}

// WarnOfEarlierLogs looks for other logs that have taken appends for a table, and given them back in a rollback.
func WarnOfEarlierLogs(ctx context.Context, env job.Env, table string) error {
	schemas, err := OtherLogs(ctx, env)
	if err != nil {
		return err
	}
	for _, name := range schemas {
		var events int64
		other := pg.Log{Name: schema.Name(name)}
		if err := env.Conn.QueryRow(ctx, onLog("rolled_back_events", other), table).Scan(&events); err != nil {
			return fmt.Errorf("look at the log in schema %q: %w", name, err)
		}
		if events > 0 {
			const message = "schema %q holds a log of this table that took %d events before a rollback; " +
				"a new log lacks their tags and ids, and those that the table could not hold"
			env.Found.Warn("earlier_log", fmt.Sprintf(message, name, events),
				"resume that log with --schema "+finding.ShellQuote(name)+", unless you want to do without them")
		}
	}
	return nil
}

// Translate returns the position to read after, for a reader that has handled the table up to an old position.
// Where the log has several tables, owns is an SQL condition on tag for this one's streams.
func Translate(ctx context.Context, env job.Env, owns string, old int64) (position int64, err error) {
	err = env.Conn.QueryRow(ctx, pg.Render(templates, "translate", struct {
		Log  pg.Log
		Owns string
	}{env.Log, owns}), old).Scan(&position)
	return position, err
}
