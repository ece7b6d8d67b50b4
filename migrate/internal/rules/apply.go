package rules

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Store adds the new rules to the log. Behind the gate, each event is either history or appended under the rule.
func (set Set) Store(ctx context.Context, env job.Env) error {
	if err := set.where(func(r Rule) bool { return r.renewed }).renew(ctx, env); err != nil {
		return fmt.Errorf("renew the tag rules: %w", err)
	}
	added := set.where(func(r Rule) bool { return !r.Stored })
	if len(added) == 0 {
		return nil
	}
	sql := added.storeSQL(env.Log)
	if err := env.Locks.BehindGate(ctx, env.Log, func() error { return env.Conn.Run(ctx, sql) }); err != nil {
		return fmt.Errorf("store the tag rules: %w", err)
	}
	return nil
}

// renew gives rules of schema 7 their new paths. Their keys cannot be asked for while history is tagged again,
// so that begins only at the first event that may be encoded twice.
func (set Set) renew(ctx context.Context, env job.Env) error {
	if len(set) == 0 {
		return nil
	}
	fields := struct {
		Log   pg.Log
		Rules Set
		Plain int64
	}{Log: env.Log, Rules: set}
	env.Progress("trying the tag rules", 0, 0)
	if err := env.Conn.QueryRow(ctx, pg.Render(templates, "plain", fields)).Scan(&fields.Plain); err != nil {
		return err
	}
	sql := pg.Render(templates, "renew", fields)
	if err := env.Locks.BehindGate(ctx, env.Log, func() error { return env.Conn.Run(ctx, sql) }); err != nil {
		return err
	}
	for _, r := range set {
		env.Found.Warn("rule_renewed",
			fmt.Sprintf("the rule %q is from before schema 8, and now also reads JSON that is encoded twice", r.Text),
			"nothing; such events in history get its tags too")
	}
	return nil
}

func (set Set) storeSQL(log pg.Log) string {
	return pg.Render(templates, "store", struct {
		Log   pg.Log
		Rules Set
	}{log, set})
}

// Finish applies the unfinished rules to history, or takes them back from it, in batches. Once the log has events,
// its tags table must have its key, which keeps a tag from being added twice.
func (set Set) Finish(ctx context.Context, env job.Env) error {
	for r := set.Unfinished(); r != nil; r = set.Unfinished() {
		if r.Removing {
			if err := r.remove(ctx, env, set.active()); err != nil {
				return fmt.Errorf("remove the rule %q: %w", r.Text, err)
			}
		} else if err := r.tagHistory(ctx, env); err != nil {
			return fmt.Errorf("apply the rule %q: %w", r.Text, err)
		}
	}
	return nil
}

func (r *Rule) tagHistory(ctx context.Context, env job.Env) error {
	var total Coverage
	for statement, pace := r.tagBatchSQL(env.Log), env.Pace.Start(env.Conn); !r.Complete; {
		var (
			size      int
			batch     Coverage
			done, end int64
		)
		err := env.Conn.QueryRow(ctx, statement, r.Text, env.Pace.BatchSize).
			Scan(&size, &batch.Hits, &batch.Misses, &done, &end)
		if err != nil {
			return err
		}
		total, r.Complete = Coverage{total.Hits + batch.Hits, total.Misses + batch.Misses}, done >= end
		if end == 0 {
			break
		}
		if !r.renewed {
			r.Coverage = &total
		}
		env.Progress("tagging", done, end)
		if err := pace(ctx, size); err != nil {
			return err
		}
	}
	if !r.Stored {
		r.warnIfIdle(env.Found)
	}
	return r.warnOfConsumers(ctx, env)
}

func (r Rule) tagBatchSQL(log pg.Log) string {
	// An event's other tags are no argument here, so that a tag it has already still counts as a hit.
	return pg.Render(templates, "tag_batch", struct {
		Log           pg.Log
		Applies, Tags string
	}{log, r.ofType(), Set{r}.onEvent(log)})
}
