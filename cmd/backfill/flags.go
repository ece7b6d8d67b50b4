package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tributary/tributary/migrate"
)

// withTable adds the flags that name a table and its mapping.
func (a *app) withTable(cmd *cobra.Command) *cobra.Command {
	c, flags := &a.config, cmd.Flags()
	flags.SortFlags = false
	flags.Func("table", "the legacy table, `[SCHEMA.]NAME`, quoted as in SQL; repeat it for several in one log,\n"+
		"each followed by its own flags", a.addTable)
	a.tableFlag(cmd, "preset", func(t *migrate.Table) *string { return &t.Preset },
		"`NAME` of the table's system, or none (default: recognised)\n"+strings.Join(migrate.Presets(), " "))
	flags.Func("map",
		fmt.Sprintf("`FIELD=SQL` in place of the column found, or FIELD=NULL for none; repeatable\nfields: %s",
			fieldNames(" ")), a.addMapping)
	a.tableFlag(cmd, "where", func(t *migrate.Table) *string { return &t.Where },
		"migrate only the rows that meet this `SQL` condition")
	flags.BoolVar(&c.Renumber, "renumber", false,
		"give events new positions, where the old ones cannot be kept, or for links")
	a.tableFlag(cmd, "time-zone", func(t *migrate.Table) *string { return &t.TimeZone },
		"`ZONE` in which times without one are read and written, such as Europe/Berlin\n"+
			"(default: the one in the column's default, else UTC)")
	flags.Func("first-version", "the version at which Go begins a stream, `0|1`; old code begins where it likes\n"+
		"(default: as most of the table's streams do)", a.setFirstVersion)

	cmd.Args, cmd.ValidArgsFunction = cobra.NoArgs, cobra.NoFileCompletions
	_ = cmd.MarkFlagRequired("table")
	_ = cmd.RegisterFlagCompletionFunc("map", cobra.FixedCompletions(strings.Fields(fieldNames("= ")+"="),
		cobra.ShellCompDirectiveNoSpace|cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("preset",
		cobra.FixedCompletions(migrate.Presets(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// needsTable refuses the flags of withTable where no table is named.
func needsTable(cmd *cobra.Command, otherwise string) (err error) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !cmd.Flags().Changed("table") {
			err = fmt.Errorf("--%s needs --table; %s", flag.Name, otherwise)
		}
	})
	return err
}

// withPacing adds the flags of the commands that write.
func (a *app) withPacing(cmd *cobra.Command) *cobra.Command {
	c, flags := &a.config, cmd.Flags()
	flags.IntVar(&c.BatchSize, "batch-size", 10_000, "handle `N` rows in each statement")
	flags.DurationVar(&c.LockTimeout, "lock-timeout", 100*time.Millisecond,
		"the longest wait for a lock that holds up writers")
	flags.IntVar(&c.LockAttempts, "lock-attempts", 20, "give up after `N` such waits")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		// To the library, zero means the default.
		if c.BatchSize == 0 || c.LockTimeout == 0 || c.LockAttempts == 0 {
			return errors.New("--batch-size, --lock-timeout and --lock-attempts must be above zero")
		}
		return nil
	}
	return a.withInstall(cmd)
}

func (a *app) withRate(cmd *cobra.Command) *cobra.Command { return a.withPacing(a.withMaxRate(cmd)) }

func (a *app) withMaxRate(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().IntVar(&a.config.MaxRate, "max-rate", 0,
		"check, copy, compare or tag at most `N` rows a second (default: no bound)")
	return cmd
}

func (a *app) withReject(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.config.RejectLegacyWrites, "reject-legacy-writes", false,
		"after cutover, let old SQL fail instead of writing to the log")
	return cmd
}

// withStart adds the flags that say how a copy begins.
func (a *app) withStart(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringArrayVar(&a.config.Tags, "tag", nil, "add the tag `RULE` '[Type:]key=$.json.path'; repeatable")
	cmd.Flags().BoolVar(&a.config.Restart, "restart", false,
		"start afresh, without the earlier copy, mapping and rules (while the log is closed)")
	return a.withInstall(a.withReject(a.withWriting(cmd)))
}

// withInstall adds the flag of the commands that may create or upgrade the log's tables.
func (a *app) withInstall(cmd *cobra.Command) *cobra.Command {
	if cmd.Flags().Lookup("allow-publication") == nil {
		cmd.Flags().BoolVar(&a.config.AllowPublication, "allow-publication", false,
			"install or upgrade the log although a publication with subscribers takes in its tables")
	}
	return cmd
}

// withWriting adds the flags that say how a bridge writes Go's events into the table.
func (a *app) withWriting(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Func("fill",
		"on a bridge, `[TABLE.]COLUMN=SQL` gives a column its value in the rows for Go's events;\n"+
			"SQL sees stream, version, type, id, tags, data and metadata; repeatable", a.addFill)
	a.tableFlag(cmd, "heads", func(t *migrate.Table) *string { return &t.Heads },
		"the `TABLE` in which old code keeps its streams' versions, or none (default: looked for)")
	a.tableFlag(cmd, "write-with", func(t *migrate.Table) *string { return &t.WriteWith },
		"on a bridge, your own `FUNCTION` stores Go's events in the table; none takes it back")
	cmd.Flags().Func("prefix", "`NAME` and a hyphen go before the table's stream ids, in a log of several\n"+
		"(default: the table's name)", a.setPrefix)
	return cmd
}

func (a *app) setFirstVersion(value string) error {
	n, err := strconv.ParseInt(value, 10, 64)
	if err != nil {
		return errors.New("give 0 or 1")
	}
	a.config.FirstVersion = &n
	return nil
}

func fieldNames(separator string) string {
	var names []string
	for _, field := range migrate.Fields() {
		names = append(names, string(field))
	}
	return strings.Join(names, separator)
}
