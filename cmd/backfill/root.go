package main

import (
	"bufio"
	"context"
	"io"
	"runtime/debug"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate"
)

// app is one invocation: its flags, and the result to print.
type app struct {
	stdout, stderr io.Writer
	// answers is nil unless a person is there to be asked.
	answers *bufio.Reader

	databaseURL string
	json        bool
	config      migrate.Config
	// tables has what was said after each --table, and allTables what came before the first.
	tables    []migrate.Table
	allTables migrate.Table

	// started tells a command's own failure from a mistake on the command line.
	started bool
	// streaming is set by a command that prints as it goes.
	streaming bool
	meter     *meter
	result    result
	// render writes the result for people.
	render func(*page, migrate.Report)
	// show does so for a result that is no Report.
	show func(*page)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "backfill",
		Short: "Move a table of aggregate streams onto a DCB log",
		Long: `Backfill moves a PostgreSQL table of aggregate streams onto a DCB log in the same database.
It keeps every version and position, and only redact ever changes a legacy row.

Exit status: 0 done, 1 failed, 2 wrong usage, 3 the data was refused or differs.`,
		Example: `  export DATABASE_URL=postgres://localhost/shop
  backfill plan                                 # list the tables that look like event stores
  backfill plan --table event_store             # look first; this writes nothing
  backfill run --table event_store --bridge     # copy, verify, and open the log beside the table`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	flags := root.PersistentFlags()
	flags.StringVar(&a.databaseURL, "database-url", "",
		"connection `URL` (default: DATABASE_URL, else the PG* variables)")
	flags.StringVar(&a.config.Schema, "schema", schema.Default, "`NAME` of the log's schema, unquoted")
	flags.BoolVar(&a.config.SessionPooler, "session-pooler", false,
		"accept a pooler or proxy that gives each client a session of its own")
	flags.BoolVar(&a.json, "json", false, "print the result as one JSON object (read: one for each event)")

	cobra.EnableCommandSorting = false
	root.AddCommand(a.planCommand(), a.runCommand(), a.verifyCommand(), a.bridgeCommand(), a.cutoverCommand(),
		a.rollbackCommand(), a.statusCommand(), a.tagCommand(), a.redactCommand(), a.consumerCommand(),
		a.readCommand(), a.checkpointCommand(), a.schemaCommand(), a.versionCommand())
	return root
}

// action adapts work that needs the database.
func (a *app) action(work func(context.Context, *pgxpool.Pool) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		a.started = true
		pool, err := connect(cmd.Context(), a.databaseURL)
		if err != nil {
			return err
		}
		defer pool.Close()
		meter := newMeter(a.stderr)
		defer meter.close()
		a.meter, a.config.Progress = meter, meter.show
		return work(cmd.Context(), pool)
	}
}

// reporting adapts a function of package migrate, and says how to show its report.
func (a *app) reporting(
	call func(context.Context, *pgxpool.Pool, migrate.Config) (migrate.Report, error),
	render func(*page, migrate.Report),
) func(*cobra.Command, []string) error {
	return a.action(func(ctx context.Context, pool *pgxpool.Pool) error {
		report, err := call(ctx, pool, a.withTables())
		for a.ask(ctx, report.Problems) {
			report, err = call(ctx, pool, a.withTables())
		}
		report.Next = a.withURL(report.Next)
		for i, t := range report.Tables {
			report.Tables[i].Next = a.withURL(t.Next)
		}
		a.result.Report, a.render = &report, render
		return err
	})
}

// withURL completes a command line. The URL itself may hold a password.
func (a *app) withURL(command string) string {
	if command == "" || a.databaseURL == "" {
		return command
	}
	return command + " --database-url URL"
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
