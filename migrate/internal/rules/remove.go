package rules

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Named finds the user's rules in the set, however they are spelled, and gives their texts there.
func (set Set) Named(ctx context.Context, conn *pg.Conn, texts []string) (named []string, err error) {
	var all []string
	for _, r := range set {
		all = append(all, r.Text)
	}
	for _, text := range texts {
		i := slices.Index(all, text)
		if i < 0 {
			_, i, err = set.find(ctx, conn, text)
		}
		if i >= 0 {
			named = append(named, all[i])
			continue
		}
		if err != nil && !errors.Is(err, finding.ErrUsage) {
			return nil, err
		}
		if len(all) == 0 {
			return nil, fmt.Errorf("%w: the log has no rule %.200q, nor any other; check --schema",
				finding.ErrUsage, text)
		}
		for i := range all {
			all[i] = finding.ShellQuote(all[i])
		}
		return nil, fmt.Errorf("%w: the log has no rule %.200q; name one of %s",
			finding.ErrUsage, text, strings.Join(all, ", "))
	}
	return named, nil
}

// Stop ends the rules with some texts, and leaves their tags to [Set.Finish]. Behind the gate, each append either
// has their tags and is within history, or has none and cannot ask for their keys.
func (set Set) Stop(ctx context.Context, env job.Env, texts []string) error {
	sql := pg.Render(templates, "stop", struct {
		Log   pg.Log
		Texts []string
	}{env.Log, texts})
	if err := env.Locks.BehindGate(ctx, env.Log, func() error { return env.Conn.Run(ctx, sql) }); err != nil {
		return fmt.Errorf("stop the tag rules: %w", err)
	}
	for i := range set {
		if slices.Contains(texts, set[i].Text) {
			set[i].Removing, set[i].Complete = true, false
		}
	}
	return nil
}

// removal is what its templates see. Given and Kept are SQL for the tags that the rule gives, and that others do.
type removal struct {
	Log                                pg.Log
	Text, Prefix, Applies, Given, Kept string
}

func (r Rule) removal(log pg.Log, others Set) removal {
	others = others.where(func(other Rule) bool { return other.Key == r.Key })
	return removal{log, r.Text, r.Key + ":", r.ofType(), Set{r}.onEvent(log), others.onEvent(log)}
}

func (r *Rule) remove(ctx context.Context, env job.Env, others Set) error {
	fields := r.removal(env.Log, others)
	for statement, pace := pg.Render(templates, "untag_batch", fields), env.Pace.Start(env.Conn); ; {
		var (
			size             int
			taken, done, end int64
		)
		err := env.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := env.Conn.Run(ctx, templates.Text("untag_settings")); err != nil {
				return err
			}
			return env.Conn.QueryRow(ctx, statement, r.Text, env.Pace.BatchSize).Scan(&size, &taken, &done, &end)
		})
		if err != nil {
			return err
		}
		r.Taken += taken
		if env.Progress("removing tags", done, end); done >= end {
			break
		}
		if err := pace(ctx, size); err != nil {
			return err
		}
	}
	if err := fields.warnOfDoubt(ctx, env); err != nil {
		return err
	}
	forget := pg.Render(templates, "forget", fields)
	err := env.Locks.BehindGate(ctx, env.Log, func() error { return env.Conn.Run(ctx, forget) })
	r.Complete = err == nil
	return err
}

func (r removal) warnOfDoubt(ctx context.Context, env job.Env) error {
	doubt, query := finding.Finding{Code: "tags_kept"}, pg.Render(templates, "doubtful", r)
	err := env.Conn.QueryRow(ctx, `SELECT count(*) FROM (`+query+`) kept`).Scan(&doubt.Rows)
	if err != nil || doubt.Rows == 0 {
		return err
	}
	doubt.Message = fmt.Sprintf("some events keep a tag of the rule %q, since it may be their writer's: "+
		"before schema 8, the log did not record who gave a tag", r.Text)
	doubt.Remedy = fmt.Sprintf("allow for them in queries on %q, or use another key from now on", r.Prefix)
	doubt.Examples, err = source.Examples(ctx, env.Conn, query, `position`, 5)
	env.Found.Warnings = append(env.Found.Warnings, doubt)
	return err
}
