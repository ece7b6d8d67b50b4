package migrate

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/fence"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/view"
)

// This file alone knows the kinds of switch.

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
	s := source.Survey{
		Conn: env.Conn, Source: src, Found: env.Found,
		Obstacles: view.View{Env: env, Source: src}.RowChecks(), Obstructed: env.Found.SetWarning,
	}
	if config.wantsView() {
		s.Obstructed = env.Found.SetProblem
	}
	return s
}

// checkSwitches reports what would stop each kind of switch: as problems if it is due now, else as warnings.
func checkSwitches(ctx context.Context, env job.Env, config Config, src *source.Source) error {
	ofFence, ofView := env.Found.Warn, env.Found.Warn
	if config.Cutover {
		ofFence = env.Found.Problem
	}
	switch {
	case config.wantsView():
		ofView = env.Found.Problem
	case config.RejectLegacyWrites:
		ofView = func(code, message, _ string) {
			env.Found.Warn(code, message, "allow for it; --reject-legacy-writes lets the cutover go ahead")
		}
	}
	if err := (fence.Fence{Env: env, Source: src}).Check(ctx, ofFence); err != nil {
		return err
	}
	return view.View{Env: env, Source: src}.Check(ctx, ofView)
}

// warnOfLimits says what old SQL will lose, even though nothing stops the switch.
func warnOfLimits(ctx context.Context, env job.Env, config Config, src *source.Source) error {
	if config.RejectLegacyWrites {
		return nil
	}
	return view.View{Env: env, Source: src}.WarnOfLimits(ctx)
}
