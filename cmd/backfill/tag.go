package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tributary/tributary/migrate"
)

func (a *app) tagCommand() *cobra.Command {
	list := &cobra.Command{
		Use:               "list",
		Short:             "List the tag rules",
		Example:           `  backfill tag list`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.reporting(migrate.Status, (*page).tags),
	}
	cmd := &cobra.Command{
		Use:   "tag",
		Short: "Derive tags from events, old and new",
		Example: `  backfill tag suggest --table event_store
  backfill tag add 'customer=$.customerId'`,
		// Cobra checks the arguments only of a command that runs.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(a.tagSuggestCommand(), a.tagAddCommand(), list, a.tagRemoveCommand())
	return cmd
}

func (a *app) tagSuggestCommand() *cobra.Command {
	cmd := a.withTable(&cobra.Command{
		Use:   "suggest [--table TABLE]",
		Short: "Propose tag rules from a sample; write nothing",
		Long: `Suggest samples a table, or without --table the log. It proposes a rule for each value that
looks like an identifier, and recurs across streams or is another stream's id.
Paths that hold the same entity get one key.`,
		Example: `  backfill tag suggest --table event_store
  backfill tag suggest --json`,
	})
	delete(cmd.Flags().Lookup("table").Annotations, cobra.BashCompOneRequiredFlag)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := needsTable(cmd, "leave it out to sample the log"); err != nil {
			return err
		}
		return a.reporting(migrate.SuggestRules, (*page).suggestions)(cmd, args)
	}
	return cmd
}

func (a *app) tagAddCommand() *cobra.Command {
	var yes bool
	cmd := a.withRules(&cobra.Command{
		Use:   "add RULE...",
		Short: "Add a tag rule, and apply it to history",
		Long: `Add stores a rule, which from then on tags every append, and applies it to history in
batches. Until that is done, queries on its key fail. Run it again to resume.
On a terminal it looks first, and asks before it adds a rule that gives no event a tag.
Consumers do not go back for events that gain a tag; a warning names those that are past.

A rule is [Type:]key=path. The path is an SQL/JSON path into the event's data, or starts from
$metadata, $extra (the unmapped columns), $stream, $category or $entity. Each value that it
finds gives the tag key:value.`,
		Example: `  backfill tag add 'customer=$.customerId'
  backfill tag add 'OrderPlaced:sku=$.items[*].sku' 'tenant=$extra.tenant_id' 'kind=$category'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if yes && a.config.RequireHits {
				return fmt.Errorf("%w: --yes adds a rule that gives no event a tag, and --require-hits refuses it; "+
					"give only one of them", migrate.ErrUsage)
			}
			a.config.RequireHits = !yes && (a.config.RequireHits || a.canAsk())
			return a.reporting(migrate.AddRules, (*page).tags)(cmd, args)
		},
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask about a rule that gives no event a tag")
	cmd.Flags().BoolVar(&a.config.RequireHits, "require-hits", false, "refuse such a rule where there is nobody to ask")
	return cmd
}

func (a *app) tagRemoveCommand() *cobra.Command {
	return a.withRules(&cobra.Command{
		Use:   "remove RULE...",
		Short: "Stop a tag rule, and take back the tags that only it gave",
		Long: `Remove stops a rule at once, and takes its tags back in batches. Those that a writer or another
rule gave stay. Until that is done, queries on its key fail. Run it again to resume.
Afterwards they find only the tags that stay, so first retire the code that relies on the rule.`,
		Example: `  backfill tag remove 'sku=$.skuu'`,
		RunE:    a.reporting(migrate.RemoveRules, (*page).tags),
	})
}

// withRules makes a command take rules as its arguments.
func (a *app) withRules(cmd *cobra.Command) *cobra.Command {
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.Args = cobra.MatchAll(cobra.MinimumNArgs(1), func(_ *cobra.Command, args []string) error {
		a.config.Tags = args
		return nil
	})
	return a.withRate(cmd)
}

func (p *page) tags(r migrate.Report) {
	if len(r.Problems) > 0 {
		p.line("No rule has been added or removed.")
		p.conclusion(r)
		return
	}
	if p.removed(r.Removed); len(r.Rules) == 0 {
		p.line("There are no tag rules. Add one with: backfill tag add 'key=$.path'")
	}
	p.rules(r.Rules)
	p.findings("Warning", r.Warnings)
}

func (p *page) removed(rules []migrate.RemovedRule) {
	for _, r := range rules {
		p.field("Removed", fmt.Sprintf("%s  (took back %s)", r.Rule, plural(r.Tags, "tag")))
	}
}

func (p *page) suggestions(r migrate.Report) {
	all := r.Suggestions
	if all == nil {
		p.plan(r)
		return
	}
	sampled := plural(int64(all.Sampled), "event")
	if all.Whole {
		p.field("Sampled", sampled+", which is all")
	} else {
		p.field("Sampled", sampled+"; among all, a value ties more streams")
	}
	if len(all.Rules) == 0 {
		p.line("No value in their JSON or their columns looks like an identifier that ties streams together.")
	}
	for i, s := range all.Rules {
		if i == 0 || s.Key != all.Rules[i-1].Key {
			p.line("")
		}
		p.suggestion(s)
	}
	p.conclusion(r)
}

func (p *page) suggestion(s migrate.Suggestion) {
	rule := "'" + strings.ReplaceAll(s.Rule, "'", `'\''`) + "'"
	if s.Present {
		rule += "  (the log has it)"
	}
	p.line(rule)
	if len(s.Types) == 0 {
		p.line("    for the streams that those values name; the sample has none of their events")
		return
	}
	const shown = 5
	types := slices.Clone(s.Types[:min(len(s.Types), shown)])
	if len(s.Types) > shown {
		types = append(types, fmt.Sprintf("and %d more", len(s.Types)-shown))
	}
	share := fmt.Sprintf("%.0f%%", 100*s.Share)
	if s.Share < 0.01 {
		share = "under 1%"
	}
	p.line(fmt.Sprintf("    %s of events: %s", share, strings.Join(types, ", ")))
	ties := fmt.Sprintf("    a value ties %.1f streams, at most %d", s.Streams, s.MostStreams)
	if s.NamesStreams {
		ties += ", and is another stream's id"
	}
	p.line(ties)
}
