package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/view"
)

// Run checks the table, installs the log's schema, copies the rows that the log lacks, and verifies.
// It repairs the copy of rows that have changed. Call it again to resume or to catch up. Once the log is open
// it only adds the Config's tag rules.
//
// It fails with [ErrRefused] before it writes anything, with [ErrDiffers] if the copy cannot be made to
// verify, and with [ErrBusy] while another call is changing the schema's log.
func Run(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return perform(ctx, pool, config, exclusive, func(c *call) error { return run(ctx, c, repairAndGoOn) })
}

func run(ctx context.Context, c *call, onChange changePolicy) error {
	if c.several() {
		return runSeveral(ctx, c)
	}
	p, err := plan(ctx, c)
	if err != nil {
		return err
	}
	if c.cutOver() {
		return afterCutover(ctx, c, p)
	}
	if c.watch != nil && p.Source != nil {
		if err := c.watch.Include(ctx, p.Source.Target()); err != nil {
			return err
		}
	}
	if c.config.Cutover {
		if err := warnOfLimits(ctx, c.Env, c.config, p.Source); err != nil {
			return err
		}
	}
	if c.bridged() || c.resumesBridge() {
		return runOnBridge(ctx, c, p, onChange)
	}
	if err := install(ctx, c); err != nil {
		return err
	}
	newColumns := c.state != nil && !slices.Equal(c.state.Mapping.Extra, p.Source.Extra)
	if p.State, err = mirror.Claim(ctx, p, source.Counts(*c.report.Counts), c.config.Restart); err != nil {
		return err
	}
	c.state = p.State
	if err := applyRules(ctx, c); err != nil {
		return err
	}
	copier := mirror.Copier{Pair: p, Afresh: c.config.afresh(p.Source.Origin, p.State), NewColumns: newColumns}
	err = catchUp(ctx, c, copier, onChange)
	if errors.Is(err, job.ErrHandedOver) {
		c.report.Next = ""
		c.Found.Warn("handed_over", "stopped following, because a bridge or a cutover has taken over",
			"nothing; see that command's result")
		return nil
	}
	return explain(ctx, c, p.Source, err)
}

// afterCutover is all that is left to do once the log is the truth.
func afterCutover(ctx context.Context, c *call, p mirror.Pair) error {
	if err := applyRules(ctx, c); err != nil {
		return err
	}
	if c.config.Cutover && c.installed == schema.Latest && p.Source != nil {
		if err := handover.FreeSequences(ctx, p, installedSwitch(p)); err != nil {
			return err
		}
	}
	return describeLog(ctx, c)
}

func catchUp(ctx context.Context, c *call, copier mirror.Copier, onChange changePolicy) error {
	p := copier.Pair
	if c.config.Cutover {
		copier.Checks = wantedSwitch(p, c.config).RowChecks()
	}
	if p.Source.Bridged {
		if err := keepEvents(ctx, p, onChange); err != nil {
			return err
		}
	}
	if c.config.wantsView() && c.config.MaxRate > 0 && p.State.Checkpoint == 0 {
		// Building an index cannot be slowed, and ends in one long flush, behind which every commit waits.
		if err := (view.View{Env: c.Env, Source: p.Source}).IndexEarly(ctx); err != nil {
			return err
		}
	}
	if err := copier.Copy(ctx); err != nil {
		return err
	}
	if err := p.State.BuildIndexes(ctx, c.Env); err != nil {
		return err
	}
	if err := mirror.Analyze(ctx, c.Env); err != nil {
		return err
	}
	if c.config.Cutover {
		return cutOver(ctx, c, copier, onChange)
	}
	if c.config.Bridge {
		return openBridge(ctx, c, copier)
	}
	start := time.Now()
	if _, err := copier.Reconcile(ctx); err != nil {
		return err
	}
	c.report.Next = nextSwitch(c, p.Source.Origin)
	if err := p.State.MarkVerified(ctx, c.Env); err != nil || !c.config.Follow {
		return err
	}
	if err := copier.Follow(ctx, time.Since(start)); ctx.Err() == nil {
		return err
	}
	return nil
}

// explain looks for the cause where the log refused a row, or would not match. Most often a bad row
// has arrived since the checks.
func explain(ctx context.Context, c *call, src *source.Source, err error) error {
	if sqlstate.Rejected(err) || errors.Is(err, ErrDiffers) {
		// SQL that was written for the table says little about one that has changed.
		if changed := src.Recheck(ctx, c.Conn); errors.Is(changed, ErrDiffers) {
			c.report.Next = ""
			return changed
		}
	}
	refusedRow := sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassData)
	if !refusedRow && !errors.Is(err, ErrDiffers) {
		return err
	}
	c.report.Next = ""
	counts, checkErr := survey(c.Env, c.config, src).CheckRows(ctx)
	c.report.Counts = cmp.Or((*Counts)(counts), c.report.Counts)
	if checkErr == nil && len(c.Found.Problems) > 0 {
		return c.Found.Refusal()
	}
	if refusedRow {
		return fmt.Errorf("%w: a row of %s no longer fits with those that were copied (%w); copy afresh with %s",
			ErrDiffers, src.Origin, err, c.config.afresh(src.Origin, c.state))
	}
	return err
}
