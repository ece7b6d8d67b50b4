package main

import (
	"github.com/spf13/cobra"

	"github.com/tributary/tributary/migrate"
)

func (a *app) tagCommand() *cobra.Command {
	add := a.withRate(&cobra.Command{
		Use:   "add RULE...",
		Short: "Add a tag rule, and apply it to history",
		Long: `Add stores a rule, which from then on tags every append, and applies it to history in
batches. Until that is done, queries on its key fail. Run it again to resume.
Consumers do not go back for events that gain a tag; a warning names those that are past.

A rule is [Type:]key=path. The path is an SQL/JSON path into the event's data, or starts
from $metadata, $stream, $category or $entity. Each value that it finds gives the tag key:value.`,
		Example: `  backfill tag add 'customer=$.customerId'
  backfill tag add 'OrderPlaced:sku=$.items[*].sku' 'tenant=$metadata.tenant' 'kind=$category'`,
		Args: cobra.MatchAll(cobra.MinimumNArgs(1), func(_ *cobra.Command, args []string) error {
			a.config.Tags = args
			return nil
		}),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.reporting(migrate.AddRules, (*page).tags),
	})
	list := &cobra.Command{
		Use:               "list",
		Short:             "List the tag rules",
		Example:           `  backfill tag list`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.reporting(migrate.Status, (*page).tags),
	}
	cmd := &cobra.Command{
		Use:     "tag",
		Short:   "Derive tags from events, old and new",
		Example: `  backfill tag add 'customer=$.customerId'`,
		// Cobra checks the arguments only of a command that runs.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(add, list)
	return cmd
}
