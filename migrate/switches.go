package migrate

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/fence"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/view"
)

// This file alone knows the kinds of switch that a cutover makes, and weighs them against the bridge.

func (c Config) wantsView() bool { return c.Cutover && !c.RejectLegacyWrites }

const (
	kindView  mirror.SwitchKind = "view"
	kindFence mirror.SwitchKind = "fence"
)

func (c Config) switchKind() mirror.SwitchKind {
	if c.RejectLegacyWrites {
		return kindFence
	}
	return kindView
}

func switchOfKind(p mirror.Pair, kind mirror.SwitchKind) handover.Switch {
	if kind == kindFence {
		return fence.Fence{Env: p.Env, Source: p.Source}
	}
	return view.View{Env: p.Env, Source: p.Source}
}

// wantedSwitch is the one that a cutover with this Config makes.
func wantedSwitch(p mirror.Pair, config Config) handover.Switch {
	return switchOfKind(p, config.switchKind())
}

// installedSwitch is the one that the last cutover made.
func installedSwitch(p mirror.Pair) handover.Switch { return switchOfKind(p, p.State.Switch) }

// survey counts the rows that a view could not show as problems if one is due now, else as warnings.
func survey(env job.Env, config Config, src *source.Source) source.Survey {
	s := source.Survey{Conn: env.Conn, Source: src, Found: env.Found, Obstructed: env.Found.SetWarning}
	if !config.Bridge {
		s.Obstacles = view.View{Env: env, Source: src}.RowChecks()
	}
	if config.wantsView() {
		s.Obstructed = func(f finding.Finding) {
			f.Remedy += orBridge
			env.Found.SetProblem(f)
		}
	}
	return s
}

const orBridge = "; or use backfill bridge, which leaves the table to old code"

// obstacles passes findings on, and remembers the first.
type obstacles struct {
	to    finding.Reporter
	first string
	codes []string
}

func (o *obstacles) report(code, message, remedy string) {
	o.first, o.codes = cmp.Or(o.first, message), append(o.codes, code)
	o.to(code, message, remedy)
}

// checkSwitches reports what would stop each kind of switch: as problems if it is due now, else as warnings.
// Whoever asks for a bridge hears nothing of cutovers.
func checkSwitches(ctx context.Context, c *call, src *source.Source) error {
	b, err := bridge.New(ctx, c.pair(src))
	if err != nil {
		return err
	}
	if c.config.Bridge {
		return cmp.Or(b.Check(ctx, c.Found.Problem), b.WarnOfLimits(ctx))
	}
	if err := warnOfLinks(ctx, c, src); err != nil {
		return err
	}
	ofBridge := obstacles{to: func(_, _, _ string) {}}
	if err := b.Check(ctx, ofBridge.report); err != nil {
		return err
	}
	if c.linksNeedPositions && len(ofBridge.codes) == 1 {
		// The next command takes them in.
		ofBridge.first = ""
	}
	ofFence, ofView := cutoverObstacles(c, ofBridge.first == "")
	if err := (fence.Fence{Env: c.Env, Source: src}).Check(ctx, ofFence.report); err != nil {
		return err
	}
	if err := (view.View{Env: c.Env, Source: src}).Check(ctx, ofView.report); err != nil {
		return err
	}
	// The view's own check goes by names alone.
	if b.Heads() != "" && !slices.Contains(ofView.codes, "stream_heads") {
		ofView.report("stream_heads", b.Heads()+" holds the streams' heads, which appends from Go would not advance "+
			"after a cutover", "give --reject-legacy-writes; or if old code does not rely on it, run with --heads none")
	}
	if c.config.Cutover {
		return nil
	}
	c.report.Switches = weigh(ofBridge.first, b.ReadOnly(), cmp.Or(ofFence.first, ofView.first, rowObstacle(c, src)),
		ofFence.first)
	if ofBridge.first != "" {
		return nil
	}
	return b.WarnOfLimits(ctx)
}

func cutoverObstacles(c *call, canBridge bool) (ofFence, ofView *obstacles) {
	ofFence, ofView = &obstacles{to: c.Found.Warn}, &obstacles{to: c.Found.Warn}
	refuse := func(code, message, remedy string) {
		if canBridge {
			remedy += orBridge
		}
		c.Found.Problem(code, message, remedy)
	}
	if c.config.Cutover {
		ofFence.to = refuse
	}
	switch {
	case c.config.wantsView():
		ofView.to = refuse
	case c.config.RejectLegacyWrites:
		ofView.to = func(code, message, _ string) {
			c.Found.Warn(code, message, "allow for it: with --reject-legacy-writes, it does not stop a cutover")
		}
	}
	return ofFence, ofView
}

// rowObstacle is the first thing that the survey found against a view, or "".
func rowObstacle(c *call, src *source.Source) string {
	for _, check := range (view.View{Env: c.Env, Source: src}).RowChecks() {
		for _, f := range c.Found.Warnings {
			if f.Code == check.Code {
				return f.Message
			}
		}
	}
	return ""
}

// weigh recommends the first switch that nothing stands in the way of.
func weigh(againstBridge, readOnly, againstView, againstFence string) []Switch {
	forBridge := "old code keeps its table, and Go reads, decides and appends beside it"
	if readOnly != "" {
		forBridge = "old code keeps its table, and Go reads it all but appends only outside its streams"
	}
	all := []Switch{
		{Name: "bridge", Suits: againstBridge == "", Reason: cmp.Or(againstBridge, forBridge)},
		{Name: "cutover", Suits: againstView == "",
			Reason: cmp.Or(againstView, "old SQL goes through a view, which is slower and can do less than a table")},
		{Name: "cutover --reject-legacy-writes", Suits: againstFence == "",
			Reason: cmp.Or(againstFence, "old code can no longer write")},
	}
	for i := range all {
		if all[i].Recommended = all[i].Suits; all[i].Suits {
			break
		}
	}
	return all
}

// nextSwitch is the command for the recommended switch.
func nextSwitch(c *call, table string) string {
	if c.linksNeedPositions {
		return nextRun(c, table)
	}
	for _, s := range c.report.Switches {
		if verb, flags, _ := strings.Cut(s.Name, " "); s.Recommended && !c.config.RejectLegacyWrites {
			return strings.TrimSpace(c.config.command(verb, table) + " " + flags)
		}
	}
	return c.config.command("cutover", table)
}

// warnOfLimits says what old SQL will lose, even though nothing stops the switch.
func warnOfLimits(ctx context.Context, env job.Env, config Config, src *source.Source) error {
	if config.RejectLegacyWrites || config.Bridge {
		return nil
	}
	return view.View{Env: env, Source: src}.WarnOfLimits(ctx)
}
