package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

func (a *app) planCommand() *cobra.Command {
	cmd := a.withStart(a.withTable(&cobra.Command{
		Use:   "plan [--table TABLE]",
		Short: "Show the mapping, every problem and which switch suits; write nothing",
		Long: `Plan finds the mapping from the table's keys, names and a sample of its rows, and says why it
chose each field. Where it cannot tell, it suggests a --map, or asks if it is on a terminal.
Without --table it lists the tables that look like event stores.`,
		Example: `  backfill plan
  backfill plan --table event_store --tag 'customer=$.customerId'
  backfill plan --table '"Billing"."Events"' --map type=reason --where 'NOT deleted'`,
		RunE: a.planOrList,
	}))
	delete(cmd.Flags().Lookup("table").Annotations, cobra.BashCompOneRequiredFlag)
	cmd.Flags().BoolVar(&a.config.Bridge, "bridge", false, "look only at what a bridge needs")
	return cmd
}

func (a *app) planOrList(cmd *cobra.Command, args []string) (err error) {
	if cmd.Flags().Changed("table") {
		return a.reporting(migrate.Plan, (*page).plan)(cmd, args)
	}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			err = fmt.Errorf("--%s needs --table; leave it out to list the tables", flag.Name)
		}
	})
	if err != nil {
		return err
	}
	return a.reporting(migrate.FindTables, (*page).tables)(cmd, args)
}

func (a *app) runCommand() *cobra.Command {
	cmd := a.withStart(a.withRate(a.withTable(&cobra.Command{
		Use:   "run --table TABLE",
		Short: "Install the schema, check, copy and verify",
		Long: `Run checks the table, installs the log's schema, copies in batches and verifies.
The application can go on writing. Run it again to resume, catch up or repair: the
mapping is stored, so --table is enough. The log takes no appends until a bridge or
a cutover opens it.`,
		Example: `  backfill run --table event_store
  backfill run --table message_store.messages --bridge
  backfill run --table orders --table payments --map type=kind --bridge
  backfill run --table event_store --follow --max-rate 5000
  backfill run --table events --time-zone Europe/Berlin --restart`,
		RunE: a.reporting(migrate.Run, (*page).run),
	})))
	cmd.Flags().BoolVar(&a.config.Bridge, "bridge", false, "go on to open a bridge")
	cmd.Flags().BoolVar(&a.config.Cutover, "cutover", false, "go on to cut over")
	cmd.Flags().BoolVar(&a.config.Follow, "follow", false, "go on copying until Ctrl-C, or until a switch takes over")
	return cmd
}

func (a *app) verifyCommand() *cobra.Command {
	return a.withMaxRate(a.withTable(&cobra.Command{
		Use:     "verify --table TABLE",
		Short:   "Compare the table and the log, row by row; write nothing",
		Example: `  backfill verify --table event_store`,
		RunE:    a.reporting(migrate.Verify, (*page).verify),
	}))
}

func (a *app) bridgeCommand() *cobra.Command {
	return a.withWriting(a.withRate(a.withTable(&cobra.Command{
		Use:   "bridge --table TABLE",
		Short: "Open the log to new code, while old code keeps its table",
		Long: `Bridge puts triggers on the table, under one short lock, verifies, and opens the log.
Old code goes on unchanged. Its rows reach the log, and Go's appends to streams reach the table.

Run it again to change --fill, to correct the mapping after the table has changed, to take in
rows that the triggers missed, and to accept that rows have been updated or deleted.`,
		Example: `  backfill bridge --table event_store
  backfill bridge --table event_store --fill "aggregate_type='Order'"
  backfill bridge --table event_store --map data=renamed_payload`,
		RunE: a.reporting(migrate.Bridge, (*page).run),
	})))
}

func (a *app) cutoverCommand() *cobra.Command {
	return a.withReject(a.withRate(a.withTable(&cobra.Command{
		Use:   "cutover --table TABLE",
		Short: "Copy the rest under a short lock, and make the log the truth",
		Long: `Cutover catches up and verifies while the application writes. Then, in one short
transaction, it copies the last rows, keeps the table as TABLE_legacy, and gives its name
to a view of the log, through which old SQL goes on working. It deletes nothing.`,
		Example: `  backfill cutover --table event_store
  backfill cutover --table mt_events --reject-legacy-writes`,
		RunE: a.reporting(migrate.Cutover, (*page).run),
	})))
}

func (a *app) rollbackCommand() *cobra.Command {
	cmd := a.withPacing(a.withTable(&cobra.Command{
		Use:   "rollback --table TABLE",
		Short: "Make the table the truth again, with what was written since",
		Long: `Rollback puts every event written since cutover into the table, at the same version
and position, gives the table its name back, and closes the log to appends.
It first compares the table with the log, and restores rows that the table has lost.
It is one transaction, and writers go on until its last moment.

From a bridge it only removes the triggers and closes the log: the table is whole already.`,
		Example: `  backfill rollback --table event_store
  backfill rollback --table event_store --leave-in-log`,
		RunE: a.reporting(migrate.Rollback, (*page).rollback),
	}))
	cmd.Flags().BoolVar(&a.config.LeaveInLog, "leave-in-log", false,
		"go ahead without the events that the table cannot hold, and with rows that differ")
	return cmd
}

func (a *app) statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show where the migration stands",
		Example: `  backfill status
  backfill status --schema billing --json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.reporting(migrate.Status, (*page).status),
	}
	cmd.Flags().StringVar(&a.config.Table, "table", "", "fail unless the log is of this `TABLE`")
	return cmd
}

func (a *app) checkpointCommand() *cobra.Command {
	var old int64
	cmd := &cobra.Command{
		Use:   "checkpoint OLD_POSITION",
		Short: "Translate a reader's place in the table into a position in the log",
		Long: `Checkpoint prints the position to read after, for a reader that had handled the legacy
table up to OLD_POSITION. The reader may see some events again, but misses none.`,
		Example: `  backfill checkpoint 48211`,
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) (err error) {
			if old, err = strconv.ParseInt(args[0], 10, 64); err != nil {
				return fmt.Errorf("%q is not a position", args[0])
			}
			return nil
		}),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.action(func(ctx context.Context, pool *pgxpool.Pool) error {
			position, err := migrate.Checkpoint(ctx, pool, a.config, old)
			if err == nil {
				a.result.Checkpoint = &position
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&a.config.Table, "table", "", "the reader's `TABLE`, where the log has several")
	return cmd
}

func (a *app) schemaCommand() *cobra.Command {
	var from int64
	cmd := &cobra.Command{
		Use:   "schema",
		Short: "Print the log's SQL, for another migration tool",
		Example: `  backfill schema > V7__tributary.sql
  backfill schema --schema billing | psql --single-transaction -v ON_ERROR_STOP=1 -f -`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) (err error) {
			a.result.SQL, err = migrations.SQL(from, migrations.WithSchema(a.config.Schema))
			return err
		},
	}
	cmd.Flags().Int64Var(&from, "from", 0, "print only the upgrade from this installed `VERSION`")
	return cmd
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print this program's version",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		Run:               func(*cobra.Command, []string) { a.result.Version = version() },
	}
}
