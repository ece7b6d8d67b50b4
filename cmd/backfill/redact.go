package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/tributary/tributary/migrate"
)

func (a *app) redactCommand() *cobra.Command {
	var r migrate.Redaction
	cmd := &cobra.Command{
		Use:   "redact (--stream S | --tag K:V | --position N...) [--type T] [--path P]... --reason TEXT [--yes]",
		Short: "Erase personal data from events, and from every copy of them",
		Long: `Redact removes the given paths from the chosen events, or with no --path their whole data and
metadata. The values also go from the legacy table, and from the tags and unmapped columns that
repeat them. Positions, ids, types, streams and versions stay. It cannot be undone.

Without --yes it only shows what it would do. The log's table redactions records who, when,
why and which positions. The exit status is 3 if it is refused, or if a copy remains.`,
		Example: `  backfill redact --stream customer-7 --path '$.email' --path '$metadata.ip' --reason 'ticket 4711'
  backfill redact --tag customer:7 --type OrderPlaced --path '$.**.street' --reason 'ticket 4711' --yes
  backfill redact --stream customer-7 --reason 'ticket 4711' --yes     # the whole data and metadata`,
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     cobra.NoFileCompletions,
		Args:                  cobra.NoArgs,
		RunE: a.action(func(ctx context.Context, pool *pgxpool.Pool) error {
			done, err := migrate.Redact(ctx, pool, a.config, r)
			if done.Report.Schema != "" {
				a.result.Report = &done.Report
				a.render = func(p *page, _ migrate.Report) { p.redaction(done) }
			}
			if done.Positions != nil {
				a.result.Redaction = &done
			}
			if errors.Is(err, migrate.ErrRemains) {
				return remainsError{err}
			}
			return err
		}),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Func("stream", "choose the events of the stream with this `ID`", once(&r.Stream))
	flags.Func("tag", "choose the events with the tag `KEY:VALUE`", once(&r.Tag))
	flags.Int64SliceVar(&r.Positions, "position", nil, "choose the event at position `N`; repeatable")
	flags.Func("type", "of those, only the events of this `TYPE`", once(&r.Type))
	flags.StringArrayVar(&r.Paths, "path", nil,
		"erase what this `JSONPATH` finds: $.a.b, $metadata.a, $extra.COLUMN or $tags.KEY; repeatable\n"+
			"(default: the whole data and metadata)")
	flags.StringVar(&r.Reason, "reason", "", "why, for the record; the `TEXT` must not name the person")
	flags.BoolVar(&r.Apply, "yes", false, "erase, and do not only show what would go")
	flags.DurationVar(&a.config.LockTimeout, "lock-timeout", 100*time.Millisecond,
		"the longest wait for a lock that holds up writers")
	return a.withInstall(cmd)
}

// once refuses what would silently erase less or more than was meant: a second value, or an empty one.
func once(to *string) func(string) error {
	return func(value string) error {
		switch {
		case *to != "":
			return errors.New("it is given twice; give one command for each")
		case value == "":
			return errors.New("it is empty")
		}
		*to = value
		return nil
	}
}

// remainsError has the exit status of data that differs from what it should be.
type remainsError struct{ error }

func (remainsError) Is(target error) bool { return target == migrate.ErrDiffers }

func (p *page) redaction(r migrate.Redacted) {
	label := "Problem"
	if r.Positions != nil {
		label = "Remains"
		p.redacted(r)
	}
	p.findings("Warning", r.Report.Warnings)
	p.findings(label, r.Report.Problems)
	if !r.Applied && len(r.Positions)+int(r.Rows) > 0 {
		p.line("")
		p.line("Nothing has been changed. To erase for good, give the same command with --yes.")
	}
}

func (p *page) redacted(r migrate.Redacted) {
	verb, erased := "Would erase", "nothing"
	if r.Applied {
		verb = "Erased"
	}
	if len(r.Positions)+int(r.Rows) > 0 {
		erased = "in " + plural(int64(len(r.Positions)), "event")
	}
	if r.Rows > 0 {
		erased += " and " + plural(r.Rows, "legacy row")
	}
	p.field("Chosen", plural(r.Chosen, "event"))
	p.field(verb, erased)
	listSome(p, "  positions", r.Positions)
	listSome(p, "  tags", r.Tags)
	listSome(p, "  columns", r.Columns)
	if r.Report.PauseMillis > 0 {
		p.field("Append pause", (time.Duration(r.Report.PauseMillis) * time.Millisecond).String())
	}
}

func listSome[V int64 | string](p *page, label string, all []V) {
	const most = 10
	var shown []string
	for _, value := range all[:min(len(all), most)] {
		shown = append(shown, fmt.Sprint(value))
	}
	if len(all) > most {
		shown = append(shown, fmt.Sprintf("and %d more, which --json lists", len(all)-most))
	}
	if len(all) > 0 {
		p.field(label, strings.Join(shown, ", "))
	}
}
