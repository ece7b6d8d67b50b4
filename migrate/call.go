package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/rules"
	"github.com/tributary/tributary/migrate/internal/source"
)

// call is one call of an exported function: what it was asked, what it found stored, and its report so far.
// The work is done by the packages under internal, which see none of this but the Env.
type call struct {
	job.Env
	config Config
	pool   *pgxpool.Pool

	// installed is the log's schema version, and state is nil before the first run.
	installed int64
	state     *mirror.State
	members   bridge.Members
	rules     rules.Set

	// watch is nil unless the call is to make a switch.
	watch *pg.Watch

	report    Report
	showRules bool
	// linksNeedPositions is set where --renumber would take in links that are left out.
	linksNeedPositions bool
}

type access bool

const (
	readOnly  access = false
	exclusive access = true
)

// perform runs work on a connection of its own, with the stored state loaded.
func perform(
	ctx context.Context, pool *pgxpool.Pool, config Config, mode access, work func(*call) error,
) (Report, error) {
	config.Schema = cmp.Or(config.Schema, schema.Default)
	report := Report{Schema: config.Schema, Phase: PhaseNone}
	if pool == nil {
		return report, fmt.Errorf("%w: the pool is nil; make one with pgxpool.New", ErrUsage)
	}
	name, err := schema.Parse(config.Schema)
	if err := cmp.Or(config.settle(), err); err != nil {
		return report, fmt.Errorf("%w: %w", ErrUsage, err)
	}
	conn, err := pg.Open(ctx, pool, config.SessionPooler)
	if err != nil {
		return report, err
	}
	defer conn.Close(context.WithoutCancel(ctx))

	turn := job.Turn{
		Conn: conn, Log: pg.Log{Name: name}, Follows: config.Follow, TakesOver: config.Cutover || config.Bridge,
	}
	c := &call{Env: newEnv(turn, config), config: config, pool: pool, report: report}
	if mode == exclusive {
		err = turn.Take(ctx, func() { c.Progress("taking over", 0, 0) })
	} else {
		err = conn.Run(ctx, `SET default_transaction_read_only = on`)
	}
	if err == nil {
		err = conn.SetBrake(ctx, pg.Brake{Rate: config.MaxRate})
	}
	if err == nil {
		err = c.load(ctx)
	}
	switch {
	case err != nil:
	case mode == exclusive && turn.TakesOver:
		err = c.watched(ctx, work)
	default:
		err = work(c)
	}
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		err = fmt.Errorf("%w; use a role that can read every row of the table, or that owns it for a switch, "+
			"and that owns the log's schema", err)
	}
	if report = c.finalReport(); errors.Is(err, handover.ErrInDoubt) {
		report.Phase, report.KeptTable = PhaseUnknown, ""
	}
	return report, err
}

func newEnv(turn job.Turn, config Config) job.Env {
	progress := func(step string, done, total int64) {
		if total > 0 {
			total = max(total, done)
		}
		if config.Progress != nil {
			config.Progress(Progress{step, done, total})
		}
	}
	return job.Env{
		Conn: turn.Conn, Log: turn.Log, Found: new(finding.List), Progress: progress,
		Pace: job.Pace{BatchSize: config.BatchSize, MaxRate: config.MaxRate, Yield: turn.Yield},
		Locks: &pg.Locks{
			Conn: turn.Conn, Timeout: config.LockTimeout, Attempts: config.LockAttempts,
			Waiting: func() { progress("waiting for a lock", 0, 0) },
		},
	}
}

// stateSince is the schema version that has the backfill's tables.
const stateSince = 4

func (c *call) load(ctx context.Context) (err error) {
	if c.installed, err = c.Log.Version(ctx, c.Conn); err != nil || c.installed < stateSince {
		return err
	}
	if c.rules, err = rules.Load(ctx, c.Conn, c.Log); err != nil {
		return err
	}
	if c.state, err = mirror.LoadState(ctx, c.Env); err != nil {
		return err
	}
	c.members, err = bridge.LoadMembers(ctx, c.Env, c.state)
	return err
}

// needState refuses a call that only makes sense after a run.
func (c *call) needState() error {
	if c.state == nil {
		return fmt.Errorf("%w: nothing has been copied into schema %q; "+
			"start with backfill run, or name the log's schema with --schema", ErrUsage, c.Log.Name)
	}
	return nil
}

func (c *call) cutOver() bool { return c.state != nil && c.state.CutOver }

func (c *call) pair(src *source.Source) mirror.Pair {
	return mirror.Pair{Env: c.Env, Source: src, Rules: c.rules, State: c.state}
}

func (c *call) finalReport() Report {
	r := c.report
	r.Problems, r.Warnings = exportFindings(c.Found.Problems), exportFindings(c.Found.Warnings)
	r.Verification, r.PauseMillis = exportComparison(c.Found.Comparison), c.Locks.LongestPause().Milliseconds()
	if c.showRules {
		r.Rules = exportRules(c.rules)
	}
	if r.Phase = phaseOf(c.state); c.state != nil {
		r.KeptTable, r.Copy = c.state.KeptAs, &Copy{c.state.Copied, c.state.Total}
	}
	return r
}
