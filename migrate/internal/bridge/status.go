package bridge

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

const examples = 5

// Status is how far the log is from the table.
type Status struct {
	Backlog                 int64
	Age                     time.Duration
	SetAside, Changed, Gone int64
}

// strayKind is a value of strays.kind, with what to say of such rows.
type strayKind struct{ name, message, remedy string }

var (
	setAside = strayKind{"set_aside", "rows are set aside, because the log cannot hold them",
		"update or delete them, which the log notices; or correct the mapping with backfill bridge"}
	changed = strayKind{"changed", "rows have changed since the log took them; it keeps what it took", accept}
	gone    = strayKind{"gone", "rows have gone since the log took them; it keeps the events", accept}
)

const accept = "if that was meant, accept it with backfill bridge"

// strays lists those of all tables, or of only the one with a number.
func strays(ctx context.Context, env job.Env, kind strayKind, only string) (finding.Finding, error) {
	query := pg.Render(templates, "strays", struct {
		Log        pg.Log
		Kind, Only string
	}{env.Log, kind.name, only})
	return listed(ctx, env, query, "since, stream, version",
		finding.Finding{Code: kind.name, Message: kind.message, Remedy: kind.remedy})
}

// listed gives a finding the number of a query's rows, and the first of them.
func listed(ctx context.Context, env job.Env, query, order string, f finding.Finding) (finding.Finding, error) {
	err := env.Conn.QueryRow(ctx, `SELECT count(*) FROM (`+query+`) listed`).Scan(&f.Rows)
	if err == nil && f.Rows > 0 {
		f.Examples, err = source.Examples(ctx, env.Conn, query, order, examples)
	}
	return f, err
}

// Look reads the status of an open bridge, and warns of all that an operator should see to. It reads no legacy row.
func Look(ctx context.Context, env job.Env) (s Status, err error) {
	var fault *string
	err = env.Conn.QueryRow(ctx, `SELECT fault, backlog, age, set_aside, changed, gone FROM `+
		env.Log.Qualify("bridge_status()")).Scan(&fault, &s.Backlog, &s.Age, &s.SetAside, &s.Changed, &s.Gone)
	if err != nil {
		return s, fmt.Errorf("look at the bridge: %w", err)
	}
	if fault != nil {
		env.Found.Warn("bridge_broken", "Go's reads and appends fail, because "+*fault,
			"run backfill bridge again, with --map or --table for whatever has a new name")
	}
	for _, kind := range []strayKind{setAside, changed, gone} {
		f, err := strays(ctx, env, kind, "")
		if err != nil {
			return s, fmt.Errorf("look at the bridge: %w", err)
		}
		if f.Rows > 0 {
			env.Found.SetWarning(f)
		}
	}
	if err := warnOfRetagged(ctx, env); err != nil {
		return s, fmt.Errorf("look at the bridge: %w", err)
	}
	return s, warnOfLate(ctx, env)
}

func warnOfLate(ctx context.Context, env job.Env) (err error) {
	late := finding.Finding{
		Code: "late", Message: "rows came after a later version, so their events are outside their streams",
		Remedy: "allow for it in Go: queries by type and by rule tags find them, and so does the tag late-stream:ID",
	}
	query := `SELECT substr(tag, length('late-stream:') + 1) AS stream, version, position, '' AS detail
		FROM (` + mirror.LateTags(env.Log) + `) late`
	if late, err = listed(ctx, env, query, "position", late); late.Rows > 0 {
		env.Found.SetWarning(late)
	}
	return err
}

// Verify compares the table with the log in one snapshot, in which a row that waits in the queue is no difference.
func (b *Bridge) Verify(ctx context.Context) (finding.Comparison, error) {
	d := b.definition()
	if err := cmp.Or(b.requireColumns(ctx), b.Source.UseZone(ctx, b.Conn)); err != nil {
		return finding.Comparison{}, err
	}
	c, err := mirror.VerifyRows(ctx, b.Pair, d.Body("settled_rows"), d.Owns("tags[1]"))
	if err != nil {
		return c, err
	}
	aside, err := strays(ctx, b.Env, setAside, fmt.Sprint(b.member.N))
	c.Rows, c.Differences, c.First = c.Rows+aside.Rows, c.Differences+aside.Rows, append(c.First, aside.Examples...)
	return c, err
}
