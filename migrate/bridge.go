package migrate

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Bridge opens the log beside the table, after a [Run]. The table stays a table, and old code goes on as it was.
// Triggers feed its rows to the log, and Go's appends to streams are written into the table too. Its one lock on the
// table is short. A Run that follows hands over to it.
//
// On a log that is bridged already, or has been, it takes the Config's corrections of the mapping, finds any rows that
// the triggers missed, tries again those that were set aside, follows updated payloads, and accepts that other rows
// have changed or gone.
//
// It fails as Run does; with [ErrUsage] after a cutover; and with [ErrBusy] if a lock does not come.
func Bridge(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Bridge, config.Restart = true, false
	return perform(ctx, pool, config, exclusive, func(c *call) error {
		if err := c.needState(); err != nil {
			return err
		}
		return run(ctx, c, repairAndGoOn)
	})
}

func (c *call) bridged() bool { return c.state != nil && c.state.Switch == bridge.Kind }

// resumesBridge reports whether the call opens a bridge on a log that has had one, and has been rolled back.
func (c *call) resumesBridge() bool {
	return c.config.Bridge && !c.config.Restart && c.state != nil && c.state.Switch == "" && c.state.Mapping.Bridged
}

func keepEvents(ctx context.Context, p mirror.Pair, onChange changePolicy) error {
	b, err := bridge.New(ctx, p)
	if err != nil {
		return err
	}
	return b.Keep(ctx, onChange == repairAndStop)
}

func openBridge(ctx context.Context, c *call, copier mirror.Copier) error {
	b, err := bridge.New(ctx, copier.Pair)
	if err == nil {
		err = b.Open(ctx, copier, source.Counts(*c.report.Counts))
	}
	if err == nil {
		describeSwitched(ctx, c)
	}
	return err
}

// runOnBridge is a run on a log that needs no copying.
func runOnBridge(ctx context.Context, c *call, p mirror.Pair, onChange changePolicy) error {
	if err := install(ctx, c); err != nil {
		return err
	}
	if err := applyRules(ctx, c); err != nil {
		return err
	}
	b, err := bridge.New(ctx, c.pair(p.Source))
	switch {
	case err != nil:
		return err
	case c.config.Cutover:
		return cutOverBridge(ctx, c, b, onChange)
	case c.config.Bridge:
		firstVersion := *cmp.Or(p.Source.FirstVersion, &c.state.FirstVersion)
		if err := (bridge.Set{b}).Mend(ctx, firstVersion); err != nil {
			return err
		}
	}
	return describeLog(ctx, c)
}

func cutOverBridge(ctx context.Context, c *call, b *bridge.Bridge, onChange changePolicy) error {
	// Go has been counting from this version, whatever most streams do by now.
	b.Source.FirstVersion = new(c.state.FirstVersion)
	c.report.Counts.FirstVersion = c.state.FirstVersion
	forward := forwardTo(c, mirror.Copier{Pair: b.Pair})
	forward.From = bridge.Handover{Bridge: b, StopOnChange: onChange == repairAndStop}
	if err := forward.Run(ctx); err != nil {
		return err
	}
	bridge.Tidy(ctx, b.Pair)
	describeCutover(ctx, c)
	return nil
}

func verifyBridge(ctx context.Context, c *call, p mirror.Pair) error {
	b, err := bridge.New(ctx, p)
	if err != nil {
		return err
	}
	comparison, err := b.Verify(ctx)
	if err == nil {
		err = describeUncompared(ctx, c)
	}
	if err != nil {
		return err
	}
	return c.Found.Verdict(comparison, "repair the rows that are set aside; "+
		c.config.command("bridge", p.Source.Origin)+" takes in missing ones, and accepts those changed or gone")
}

// describeUncompared is describeBridge after a comparison, which leaves the backlog's new rows out.
func describeUncompared(ctx context.Context, c *call) error {
	err := describeBridge(ctx, c)
	if b := c.report.Bridge; b != nil && b.Backlog > 0 {
		c.Found.SetWarning(finding.Finding{
			Code: "not_compared",
			Message: fmt.Sprintf("writes wait to be absorbed, %d now: their new rows were not compared, "+
				"and their updates and deletes count as differences", b.Backlog),
			Remedy: "nothing, if Go is reading the log and they are few; else absorb them with " +
				c.config.command("bridge", c.members.Tables()...) + ", and verify again",
		})
	}
	return err
}

// closeBridge is a rollback that does not read the table, which may no longer fit the mapping.
func closeBridge(ctx context.Context, c *call) error {
	if err := describeMigration(ctx, c); err != nil {
		return err
	}
	if err := bridge.Close(ctx, c.pair(nil)); err != nil {
		return err
	}
	c.report.Next = ""
	describeSwitched(ctx, c)
	return nil
}

// describeBridge adds what waits to be absorbed, or the triggers that a bridge left which never opened.
func describeBridge(ctx context.Context, c *call) error {
	if c.bridged() {
		s, err := bridge.Look(ctx, c.Env)
		if err == nil {
			c.report.Bridge = &BridgeStatus{s.Backlog, s.Age.Milliseconds(), s.SetAside, s.Changed, s.Gone}
		}
		return err
	}
	watched, err := bridge.Watched(ctx, c.Env)
	if len(watched) > 0 {
		c.Found.Warn("bridge_unfinished", "a bridge that has not opened has its triggers on "+watched[0]+
			", and their queue grows", fmt.Sprintf("unless it is still at work, finish with %s, or remove them with %s",
			c.config.command("bridge", c.members.Tables()...), c.config.command("rollback", c.members.Tables()...)))
	}
	return err
}
