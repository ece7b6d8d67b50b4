package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate"
)

// consumersJSON is the consumers that a command was about, as it left them.
type consumersJSON []consumerJSON

type consumerJSON struct {
	consumer.Status
	ParkedEvents []consumer.Parked `json:"parked_events,omitempty"`
	Deleted      bool              `json:"deleted,omitempty"`
}

// recentlyParked is how many parked events are shown of a consumer, unless the list is of that one alone.
const recentlyParked = 5

func (a *app) consumerCommand() *cobra.Command {
	var at, after int64
	list := &cobra.Command{
		Use:   "list [NAME]",
		Short: "Show each consumer's position, failure and parked events",
		Long:  `List shows each consumer with the last few events that were parked or skipped, or one with them all.`,
		Example: `  backfill consumer list
  backfill consumer list mail --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.withConsumers(func(ctx context.Context, d consumerDesk) error { return d.list(ctx) }),
	}
	skip := &cobra.Command{
		Use:   "skip NAME",
		Short: "Pass the one event that a consumer is failing on",
		Long: `Skip moves a consumer past the event that its handler is failing on, and no other. It records the
event, the failure, your role and the time. A consumer that has not failed is left as it is.`,
		Example: `  backfill consumer skip mail
  backfill consumer skip mail --at 48211    # only that event, so it is safe to repeat`,
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("at") && at < 1 {
				return errors.New("--at must be above zero")
			}
			return nil
		}),
		RunE: a.withConsumers(func(ctx context.Context, d consumerDesk) error { return d.skip(ctx, dcb.Position(at)) }),
	}
	skip.Flags().Int64Var(&at, "at", 0, "skip only if the event is at this `POSITION`")
	reset := &cobra.Command{
		Use:   "reset NAME",
		Short: "Have a consumer begin again, or go on from a position",
		Long: `Reset sets a consumer's checkpoint. It is then given every event after that, also those that it has
handled, parked or had skipped. Its read model is left as it is, and mail is sent again.`,
		Example: `  backfill consumer reset enrolments
  backfill consumer reset enrolments --after 48211`,
		Args: cobra.ExactArgs(1),
		RunE: a.withConsumers(func(ctx context.Context, d consumerDesk) error {
			return d.reset(ctx, dcb.Position(after))
		}),
	}
	reset.Flags().Int64Var(&after, "after", 0, "go on after this `POSITION` (default: from the first event)")
	remove := &cobra.Command{
		Use:   "delete NAME",
		Short: "Remove a consumer, and end its running instances",
		Long: `Delete removes a consumer's checkpoint and its records of parked events. Running instances end with
an error. A program that starts it again begins it anew, so remove it from the program first.`,
		Example: `  backfill consumer delete enrolments-v1`,
		Args:    cobra.ExactArgs(1),
		RunE:    a.withConsumers(func(ctx context.Context, d consumerDesk) error { return d.delete(ctx) }),
	}
	cmd := &cobra.Command{
		Use:     "consumer",
		Short:   "List, skip, reset and delete named consumers, also while they run",
		Example: `  backfill consumer list`,
		// Cobra checks the arguments only of a command that runs.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	for _, sub := range []*cobra.Command{list, skip, reset, remove} {
		sub.ValidArgsFunction = cobra.NoFileCompletions
		cmd.AddCommand(sub)
	}
	return cmd
}

// consumerDesk is what a consumer command works with.
type consumerDesk struct {
	app  *app
	pool *pgxpool.Pool
	log  *dcb.Store
	// found is the consumer that was named, or else all of them, as they stood before the command.
	found []consumer.Status
	named bool
}

func (a *app) withConsumers(work func(context.Context, consumerDesk) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		return a.action(func(ctx context.Context, pool *pgxpool.Pool) (err error) {
			d := consumerDesk{app: a, pool: pool, named: len(args) > 0}
			if d.log, err = dcb.Open(ctx, pool, dcb.WithSchema(a.config.Schema)); err != nil {
				return err
			}
			if d.found, err = consumer.List(ctx, pool, d.log); err != nil {
				return err
			}
			d.found = slices.DeleteFunc(d.found, func(s consumer.Status) bool { return d.named && s.Name != args[0] })
			if d.named && len(d.found) == 0 {
				return fmt.Errorf("%w: there is no consumer %q; backfill consumer list shows the names",
					migrate.ErrUsage, args[0])
			}
			return work(ctx, d)
		})(cmd, args)
	}
}

func (d consumerDesk) list(ctx context.Context) (err error) {
	all, most := make(consumersJSON, len(d.found)), recentlyParked
	if d.named {
		most = math.MaxInt
	}
	for i, s := range d.found {
		if all[i].Status = s; s.Parked == 0 {
			continue
		}
		if all[i].ParkedEvents, err = consumer.ListParked(ctx, d.pool, d.log, s.Name, most); err != nil {
			return err
		}
	}
	d.app.result.Consumers, d.app.show = &all, func(p *page) { d.show(p, all) }
	return nil
}

func (d consumerDesk) skip(ctx context.Context, at dcb.Position) error {
	s := d.found[0]
	record, err := consumer.Skip(ctx, d.pool, d.log, s.Name, at)
	if err != nil {
		return err
	}
	d.report(consumerJSON{Status: d.moved(ctx, record.Position), ParkedEvents: []consumer.Parked{record}},
		fmt.Sprintf("Skipped the event at position %d for %s, on record: %s", record.Position, s.Name, record.Reason),
		"If the consumer is running, it goes on after its pause. If it has given up, start it again.")
	return nil
}

func (d consumerDesk) reset(ctx context.Context, after dcb.Position) error {
	s := d.found[0]
	if err := consumer.Reset(ctx, d.pool, d.log, s.Name, after, nil); err != nil {
		return err
	}
	effect := "It is given the events after that again. Its read model has not been emptied."
	if after > s.Position {
		effect = "It will not be given the events in between."
	}
	d.report(consumerJSON{Status: d.moved(ctx, after)},
		fmt.Sprintf("Reset %s from position %d to %d.", s.Name, s.Position, after), effect)
	return nil
}

func (d consumerDesk) delete(ctx context.Context) error {
	s := d.found[0]
	if err := consumer.Delete(ctx, d.pool, d.log, s.Name); err != nil {
		return err
	}
	s.Active = false
	d.report(consumerJSON{Status: s, Deleted: true},
		fmt.Sprintf("Deleted %s, which was at position %d.", s.Name, s.Position),
		"Running instances end. A program that starts it again begins it anew.")
	return nil
}

// moved is the named consumer's status after a change. That has been made, so a failure to look does not fail it.
func (d consumerDesk) moved(ctx context.Context, to dcb.Position) consumer.Status {
	name := d.found[0].Name
	all, _ := consumer.List(ctx, d.pool, d.log)
	if i := slices.IndexFunc(all, func(s consumer.Status) bool { return s.Name == name }); i >= 0 {
		return all[i]
	}
	return consumer.Status{Name: name, Position: to}
}

func (d consumerDesk) report(c consumerJSON, lines ...string) {
	d.app.result.Consumers = &consumersJSON{c}
	d.app.show = func(p *page) {
		for _, line := range lines {
			p.line(line)
		}
	}
}

var plainWord = regexp.MustCompile(`^\w[\w.:/-]*$`)

// command returns a line to paste. A name that a shell might act on is left for the person to fill in.
func (d consumerDesk) command(verb, name string) string {
	word := func(text, placeholder string) string {
		if plainWord.MatchString(text) {
			return text
		}
		return placeholder
	}
	line := "backfill consumer " + verb + " " + word(name, "NAME")
	if d.log.Schema() != schema.Default {
		line += " --schema " + word(d.log.Schema(), "SCHEMA")
	}
	return d.app.withURL(line)
}

func (d consumerDesk) show(p *page, all consumersJSON) {
	if len(all) == 0 {
		p.line("There are no consumers. One appears when a program first calls consumer.Run.")
	}
	for _, c := range all {
		p.consumers([]consumer.Status{c.Status})
		if c.FailingAt > 0 {
			p.field("  to pass it", fmt.Sprintf("%s --at %d", d.command("skip", c.Name), c.FailingAt))
		}
		for _, e := range c.ParkedEvents {
			label, by := "  parked", ""
			if e.SkippedBy != "" {
				label, by = "  skipped", " by "+e.SkippedBy
			}
			p.field(label, fmt.Sprintf("position %d, %s%s: %s", e.Position, e.At.Format(time.RFC3339), by, e.Reason))
		}
		if more := c.Parked - int64(len(c.ParkedEvents)); more > 0 {
			p.field("", fmt.Sprintf("and %d more: %s", more, d.command("list", c.Name)))
		}
	}
}
