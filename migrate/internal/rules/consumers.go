package rules

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// warnOfConsumers names those that will not go back for the events that the rule has tagged.
// The log does not know their queries, so it cannot tell which of them care.
func (r Rule) warnOfConsumers(ctx context.Context, env job.Env) error {
	var (
		names []string
		name  string
		first int64
	)
	rows, _ := env.Conn.Query(ctx, r.passedSQL(env.Log))
	_, err := pgx.ForEachRow(rows, []any{&name, &first}, func() error {
		names = append(names, strconv.Quote(name))
		return nil
	})
	if err != nil {
		return fmt.Errorf("look for consumers that have passed its events: %w", err)
	}
	if len(names) > 0 {
		env.Found.Warn("consumers_past_tags",
			fmt.Sprintf("the rule %q has tagged events from position %d on, which these consumers have passed: %s",
				r.Text, first, strings.Join(names, ", ")),
			fmt.Sprintf("if one's query or handler uses the key %q, rebuild its read model under a new name", r.Key))
	}
	return nil
}

func (r Rule) passedSQL(log pg.Log) string {
	return pg.Render(templates, "passed", struct {
		Log       pg.Log
		Key, Tags string
	}{log, r.Key, Set{r}.onEvent(log)})
}
