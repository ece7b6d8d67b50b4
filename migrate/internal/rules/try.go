package rules

import (
	"context"
	"fmt"
	"strings"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrations"
)

// TryOnRows counts what each rule would hit among the rows of a source.
func (set Set) TryOnRows(ctx context.Context, env job.Env, rows string) error {
	return set.try(ctx, env, rows, ofRow)
}

// TryOnLog counts what each rule would hit among the log's events.
func (set Set) TryOnLog(ctx context.Context, env job.Env) error {
	return set.try(ctx, env, env.Log.Qualify("events"), ofUnchangedLog(env.Log))
}

// ofUnchangedLog is ofEvent for a log that may be older than this program.
func ofUnchangedLog(log pg.Log) subject {
	const extra = `coalesce(r.extra, (SELECT extra FROM %s.returned WHERE position = r.position))`
	return subject{streamTagsOfEvent, fmt.Sprintf(extra, log)}
}

// RequireHits reports as a problem each new rule that gives none of the log's events a tag.
func (set Set) RequireHits(ctx context.Context, env job.Env) error {
	if set = set.where(func(r Rule) bool { return !r.Stored }); len(set) == 0 {
		return nil
	}
	env.Progress("trying the tag rules", 0, 0)
	if err := borrowFunction(ctx, env.Conn); err != nil {
		return fmt.Errorf("try the tag rules: %w", err)
	}
	for _, r := range set {
		var applies, hits bool
		look := r.onRows("look", env.Log.Qualify("events"), ofUnchangedLog(env.Log))
		if err := env.Conn.QueryRow(ctx, look).Scan(&applies, &hits); err != nil {
			return fmt.Errorf("try the rule %q: %w", r.Text, err)
		}
		why := "its path finds no value"
		switch {
		case hits:
			continue
		case !applies && r.Type == "":
			why = "the log has none yet"
		case !applies:
			why = fmt.Sprintf("none has the type %q", r.Type)
		}
		env.Found.Problem("idle_rule", fmt.Sprintf("the rule %q gives no event a tag: %s", r.Text, why),
			"check its spelling against backfill tag suggest; or if it is for events to come, "+
				"add it with --yes in place of any --require-hits")
	}
	return nil
}

func (r Rule) onRows(template, rows string, of subject) string {
	return pg.Render(templates, template, struct{ Rows, Applies, Tags string }{
		rows, r.ofType(), Set{r}.call("pg_temp.rule_tags", of),
	})
}

func (set Set) try(ctx context.Context, env job.Env, rows string, of subject) error {
	if len(set) == 0 {
		return nil
	}
	env.Progress("trying the tag rules", 0, 0)
	if err := borrowFunction(ctx, env.Conn); err != nil {
		return fmt.Errorf("try the tag rules: %w", err)
	}
	for i := range set {
		r, events := &set[i], int64(0)
		if r.Removing {
			continue
		}
		r.Coverage = new(Coverage)
		if err := env.Conn.QueryRow(ctx, r.onRows("try", rows, of)).Scan(&events, &r.Coverage.Hits); err != nil {
			return fmt.Errorf("try the rule %q: %w", r.Text, err)
		}
		r.Coverage.Misses = events - r.Coverage.Hits
		r.warnIfIdle(env.Found)
	}
	return nil
}

// borrowFunction makes a temporary copy of rule_tags, since the log's schema may not be there yet.
func borrowFunction(ctx context.Context, conn *pg.Conn) error {
	script, err := migrations.SQL(schema.Latest)
	if err != nil {
		return err
	}
	const name = "FUNCTION rule_tags"
	function, _, _ := strings.Cut(script[strings.LastIndex(script, name)+len(name):], "\n$$;")
	return conn.Temporarily(ctx, "CREATE FUNCTION pg_temp.rule_tags"+function+"\n$$")
}
