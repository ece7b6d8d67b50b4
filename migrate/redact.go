package migrate

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/redact"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Redaction says what [Redact] is to erase.
type Redaction struct {
	// One of these three chooses the events.
	Stream, Tag string
	Positions   []int64
	// Type, if set, leaves out the events of other types.
	Type string
	// Paths are SQL/JSON paths into the data, such as "$.address.street" or "$.**.email". They may also start from
	// $metadata, or name an unmapped column as $extra.COLUMN, or tags as $tags.KEY.
	// With none, the whole data and metadata go.
	Paths []string
	// Reason is required, and stays on record.
	Reason string
	// Apply makes the change. Without it, Redact only reports what it would do.
	Apply bool
}

// Redacted is what [Redact] has done, or would do.
type Redacted struct {
	// Report has the problems and warnings.
	Report Report `json:"-"`
	// Applied is set once the change is committed.
	Applied bool `json:"applied"`
	// Chosen counts the events that were chosen, and Rows the legacy rows that change.
	Chosen int64 `json:"chosen"`
	Rows   int64 `json:"rows"`
	// Positions are those of the events that change.
	Positions []int64 `json:"positions"`
	// Tags are those that events lose, and Columns the unmapped columns that change.
	Tags    []string `json:"tags,omitempty"`
	Columns []string `json:"columns,omitempty"`
}

// ErrRemains means that [Redact] has found a copy of a value that it does not erase. The Report's problems say where.
// With Apply, the rest has been erased.
var ErrRemains = redact.ErrRemains

// Redact erases values for good from some events of the log in the Config's Schema, and from the copies that the log
// and its legacy tables hold, in any phase. Tags and unmapped columns that repeat an erased value go with it.
// Positions, ids, types, streams and versions stay. It is one transaction, and adds a row to the table redactions.
//
// Without Apply it does the same and takes it back, so it needs the same rights: those of the log's owner will do.
//
// It fails with [ErrRefused], and changes nothing, if the log's schema is old, if no event matches, if a position or a
// path finds nothing, if a path meets a payload that is not JSON, or if a row cannot be erased; with [ErrRemains] if a
// copy is left; and with [ErrBusy] as [Run] does.
func Redact(ctx context.Context, pool *pgxpool.Pool, config Config, r Redaction) (Redacted, error) {
	config = Config{
		Schema: config.Schema, SessionPooler: config.SessionPooler, AllowPublication: config.AllowPublication,
		LockTimeout: config.LockTimeout, LockAttempts: config.LockAttempts, Progress: config.Progress,
	}
	var result redact.Result
	if err := redact.Request(r).Check(); err != nil {
		return Redacted{}, err
	}
	report, err := perform(ctx, pool, config, exclusive, func(c *call) (err error) {
		if err := needLatestSchema(c); err != nil {
			return err
		}
		job := redact.Job{Env: c.Env, Request: redact.Request(r), Rules: c.rules, State: c.state}
		if job.Sources, err = sourcesToErase(ctx, c); err != nil {
			return err
		}
		if c.bridged() {
			job.Drain = func(ctx context.Context) error { return bridge.Drain(ctx, c.Env) }
		}
		result, err = job.Run(ctx)
		return err
	})
	return Redacted{
		Report: report, Applied: result.Applied, Chosen: result.Chosen, Rows: result.Rows, Positions: result.Changed,
		Tags: result.Tags, Columns: result.Columns,
	}, err
}

// needLatestSchema does not upgrade, since neither a rehearsal nor a refusal may change anything.
func needLatestSchema(c *call) error {
	if c.installed == 0 || c.installed >= schema.Latest {
		return c.Log.Check(c.installed)
	}
	c.Found.Problem("old_schema",
		fmt.Sprintf("schema %q is at version %d, and a redaction needs %d", c.Log.Name, c.installed, schema.Latest),
		fmt.Sprintf("upgrade it first, with migrations.Up or the script from backfill schema --schema %s --from %d",
			finding.ShellQuote(c.config.Schema), c.installed))
	return c.Found.Refusal()
}

// sourcesToErase resolves the log's tables by their stored mappings. One that has been dropped holds no copy.
func sourcesToErase(ctx context.Context, c *call) (sources []*source.Source, err error) {
	for _, m := range c.members {
		name := cmp.Or(c.state.KeptAs, m.Table)
		if exists, err := catalog.Exists(ctx, c.Conn, name); err != nil {
			return nil, err
		} else if !exists {
			if err := noteMissingTable(ctx, c, name); err != nil {
				return nil, err
			}
			continue
		}
		t, err := catalog.Describe(ctx, c.Conn, m.Table)
		if c.state.KeptAs != "" && err != nil {
			return nil, fmt.Errorf("the view in front of %s is gone: %w", name, err)
		} else if err != nil {
			return nil, err
		}
		_, src, err := source.Resolve(ctx, c.Conn, c.Found, t, source.Request{}, storedOf(c, m, t))
		if err := cmp.Or(err, c.Found.Refusal()); err != nil {
			return nil, err
		}
		sources = append(sources, src)
	}
	return sources, nil
}

// noteMissingTable refuses to go on where the table has only been renamed, as the log's triggers on it show.
func noteMissingTable(ctx context.Context, c *call, name string) error {
	const renamed = `SELECT DISTINCT tgrelid::regclass::text FROM pg_trigger JOIN pg_proc f ON f.oid = tgfoid
		WHERE pronamespace = %s::regnamespace AND proname ~ '^(refuse_legacy_write|bridge_note_)' ORDER BY 1`
	others, err := c.Conn.Texts(ctx, fmt.Sprintf(renamed, pg.Literal(c.Log.Quoted())))
	if err != nil {
		return err
	}
	if len(others) > 0 {
		c.Found.Problem("table_gone", name+" is gone, and "+others[0]+" has the log's triggers",
			"give the table its name back; or on a bridge, run backfill bridge with the new one")
		return c.Found.Refusal()
	}
	c.Found.Warn("table_gone", name+" is gone, so only the log is erased",
		"nothing, if it was dropped; if it was renamed, give it its name back, and give this command again")
	return nil
}
