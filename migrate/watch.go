package migrate

import (
	"context"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// SlowestWrite is the slowest statement or commit of the table's and the log's writers, whatever held it up.
// A second connection looks every 20 milliseconds, so it may have taken that much longer.
type SlowestWrite struct {
	Millis int64 `json:"ms"`
	// WaitedFor is the one of PostgreSQL's wait events that it was most seen in, such as "IO: WALSync".
	WaitedFor string `json:"waited_for,omitempty"`
	// During is the step of the call's [Progress] at which it was first seen.
	During string `json:"during,omitempty"`
	// Incomplete is set if some writers were left out, because it takes pg_read_all_stats to see another role's.
	Incomplete bool `json:"incomplete,omitempty"`
}

// watched runs work, and reports what writers felt meanwhile.
func (c *call) watched(ctx context.Context, work func(*call) error) (err error) {
	names := []string{c.Log.Qualify("gate")}
	if c.config.Table != "" {
		names = append(names, c.config.Table)
	} else if c.state != nil {
		names = append(names, c.state.Table)
	}
	for _, t := range c.config.Tables {
		names = append(names, t.Name)
	}
	if c.watch, err = c.Conn.Watch(ctx, names...); err != nil {
		return err
	}
	defer func() { c.report.SlowestWrite = exportWrite(c.watch.End()) }()
	progress := c.Progress
	c.Progress = func(step string, done, total int64) {
		// Until then, the installer may need the last connection that there is.
		if c.installed == schema.Latest {
			c.watch.Step(step)
		}
		progress(step, done, total)
	}
	return work(c)
}

func exportWrite(w pg.Write) *SlowestWrite {
	if w.Took == 0 && !w.Unseen {
		return nil
	}
	return &SlowestWrite{w.Took.Milliseconds(), w.WaitedFor, w.During, w.Unseen}
}
