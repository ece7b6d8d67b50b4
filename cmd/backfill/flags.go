package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tributary/tributary/migrate"
)

// withTable adds the flags that name a table and its mapping.
func (a *app) withTable(cmd *cobra.Command) *cobra.Command {
	c, flags := &a.config, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.Table, "table", "", "the legacy table, `[SCHEMA.]NAME`, quoted as in SQL")
	flags.Func("map", fmt.Sprintf("`FIELD=SQL` in place of the column found, or FIELD=NULL for none; repeatable\nfields: %s", fieldNames(" ")), a.addMapping)
	flags.StringVar(&c.Where, "where", "", "migrate only the rows that meet this `SQL` condition")
	flags.BoolVar(&c.Renumber, "renumber", false, "give events new positions, where the old ones cannot be kept")
	flags.StringVar(&c.TimeZone, "time-zone", "", "`ZONE` of times that have none, such as Europe/Berlin (default UTC)")
	flags.Func("first-version", "the version of a new stream's first event, `0|1` (default: as in the table)", func(value string) error {
		n, err := strconv.ParseInt(value, 10, 64)
		if err != nil {
			return errors.New("give 0 or 1")
		}
		c.FirstVersion = &n
		return nil
	})

	cmd.Args, cmd.ValidArgsFunction = cobra.NoArgs, cobra.NoFileCompletions
	_ = cmd.MarkFlagRequired("table")
	_ = cmd.RegisterFlagCompletionFunc("map", cobra.FixedCompletions(strings.Fields(fieldNames("= ")+"="), cobra.ShellCompDirectiveNoSpace|cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// withCopying adds the flags of the commands that write.
func (a *app) withCopying(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().IntVar(&a.config.BatchSize, "batch-size", 10_000, "copy `N` rows in each transaction")
	cmd.Flags().DurationVar(&a.config.LockTimeout, "lock-timeout", 5*time.Second, "how long a cutover waits for the table's open transactions")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		// To the library, zero means the default.
		if a.config.BatchSize == 0 || a.config.LockTimeout == 0 {
			return errors.New("--batch-size and --lock-timeout must be above zero")
		}
		return nil
	}
	return cmd
}

func (a *app) withRestart(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.config.Restart, "restart", false, "start afresh, without the earlier copy and its mapping (before cutover only)")
	return cmd
}

func (a *app) addMapping(value string) error {
	name, sql, ok := strings.Cut(value, "=")
	if !ok {
		return errors.New("write FIELD=SQL, for example type=event_name")
	}
	field := migrate.Field(strings.TrimSpace(name))
	if _, twice := a.config.Map[field]; twice {
		return fmt.Errorf("%s is mapped twice", field)
	}
	if a.config.Map == nil {
		a.config.Map = map[migrate.Field]string{}
	}
	a.config.Map[field] = sql
	return nil
}

func fieldNames(separator string) string {
	var names []string
	for _, field := range migrate.Fields() {
		names = append(names, string(field))
	}
	return strings.Join(names, separator)
}
