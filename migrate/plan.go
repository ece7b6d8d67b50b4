package migrate

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Plan reports the mapping, the counts, what each tag rule hits, every problem, which switches suit the
// table, and the next command. It writes nothing.
// Where there are problems it fails with [ErrRefused].
func Plan(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		if c.several() {
			return planSeveral(ctx, c)
		}
		p, err := plan(ctx, c)
		if err != nil {
			return err
		}
		if c.cutOver() {
			return p.Rules.TryOnLog(ctx, c.Env)
		}
		if err := warnOfLimits(ctx, c.Env, c.config, p.Source); err != nil {
			return err
		}
		if c.bridged() || c.resumesBridge() {
			return p.Rules.TryOnLog(ctx, c.Env)
		}
		if err := p.Rules.TryOnRows(ctx, c.Env, p.Source.Rows()); err != nil {
			return err
		}
		c.report.Next = nextRun(c, c.report.Table)
		return nil
	})
}

// plan resolves the mapping and makes every check. After cutover there is nothing left to check.
func plan(ctx context.Context, c *call) (p mirror.Pair, err error) {
	src, err := resolveIfKept(ctx, c)
	if err != nil {
		return p, err
	}
	if err := readRules(ctx, c); err != nil {
		return p, err
	}
	checkRestart(c)
	switch {
	case c.cutOver() && c.config.Bridge:
		err = fmt.Errorf("%w: the log is cut over, so there is no table to bridge; go back to one with %s",
			ErrUsage, c.config.command("rollback", c.state.Table))
	case c.cutOver():
	case c.bridged() && src == nil:
	case c.bridged() && !c.config.Cutover:
		// A row that the log cannot hold is set aside by now, and stops nothing.
		err = checkSwitches(ctx, c, src)
	case c.bridged():
		err = checkSource(ctx, c, src)
	case c.resumesBridge():
		if err = checkPlace(ctx, c); err == nil && src != nil {
			err = checkSwitches(ctx, c, src)
		}
	default:
		if err = checkPlace(ctx, c); err == nil && src != nil {
			src = src.ForCopying()
			if src.Bridged && src.FirstVersion == nil {
				// Go has been counting from this version, whatever most streams do by now.
				src.FirstVersion = new(c.state.FirstVersion)
			}
			err = checkSource(ctx, c, src)
		}
	}
	return c.pair(src), cmp.Or(err, c.Found.Refusal())
}

func checkRestart(c *call) {
	if c.state != nil && c.config.Restart && (c.state.Switch != "" || c.state.Returned) {
		c.Found.Problem("log_in_use",
			fmt.Sprintf("the log in schema %q has taken appends, and cannot be discarded", c.Log.Name),
			"leave --restart out, or migrate into a new schema with --schema")
	}
}

func checkSource(ctx context.Context, c *call, src *source.Source) error {
	c.Progress("checking", 0, 0)
	counts, err := survey(c.Env, c.config, src).Run(ctx)
	if c.report.Counts = (*Counts)(counts); err != nil {
		return err
	}
	return checkSwitches(ctx, c, src)
}
