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
	return set.try(ctx, env, rows, streamTagOfRow)
}

// TryOnLog counts what each rule would hit among the log's events.
func (set Set) TryOnLog(ctx context.Context, env job.Env) error {
	return set.try(ctx, env, env.Log.Qualify("events"), streamTagsOfEvent)
}

func (set Set) try(ctx context.Context, env job.Env, rows, tags string) error {
	if len(set) == 0 {
		return nil
	}
	env.Progress("trying the tag rules", 0, 0)
	if err := borrowFunction(ctx, env.Conn); err != nil {
		return fmt.Errorf("try the tag rules: %w", err)
	}
	for i := range set {
		r, events := &set[i], int64(0)
		r.Coverage = new(Coverage)
		count := pg.Render(templates, "try", struct{ Rows, Applies, Tags string }{
			rows, r.ofType(), Set{*r}.call("pg_temp.rule_tags", tags),
		})
		if err := env.Conn.QueryRow(ctx, count).Scan(&events, &r.Coverage.Hits); err != nil {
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
