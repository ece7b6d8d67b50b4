package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tributary/tributary/migrate"
)

// A flag about a table is for the --table before it. One that comes before any is for all.

// table returns the one that the next flag is about.
func (a *app) table() *migrate.Table {
	if n := len(a.tables); n > 0 {
		return &a.tables[n-1]
	}
	return &a.allTables
}

// withTables returns the Config with what those flags have said.
func (a *app) withTables() migrate.Config {
	c, all := a.config, a.allTables
	c.Preset, c.Map, c.Where, c.TimeZone = all.Preset, all.Map, all.Where, all.TimeZone
	c.Fill, c.Heads, c.WriteWith, c.Tables = all.Fill, all.Heads, all.WriteWith, a.tables
	return c
}

func (a *app) tableFlag(cmd *cobra.Command, name string, field func(*migrate.Table) *string, usage string) {
	cmd.Flags().Func(name, usage, func(value string) error {
		*field(a.table()) = value
		return nil
	})
}

func (a *app) addTable(name string) error {
	a.tables = append(a.tables, migrate.Table{Name: name})
	return nil
}

func (a *app) setPrefix(prefix string) error {
	switch {
	case len(a.tables) == 0:
		return errors.New("give it after the --table that it is for")
	case prefix == "":
		return errors.New("give a name, such as Order; without one, two tables' streams could not be told apart")
	}
	a.table().Prefix = prefix
	return nil
}

func (a *app) addFill(value string) error {
	column, sql, ok := strings.Cut(value, "=")
	if column = strings.TrimSpace(column); !ok {
		return errors.New(`write COLUMN=SQL, for example "aggregate_type='Order'"`)
	}
	t := a.table()
	if _, twice := t.Fill[column]; twice {
		return fmt.Errorf("%q is filled twice", column)
	}
	if t.Fill == nil {
		t.Fill = map[string]string{}
	}
	t.Fill[column] = sql
	return nil
}

func (a *app) addMapping(value string) error {
	name, sql, ok := strings.Cut(value, "=")
	if !ok {
		return errors.New("write FIELD=SQL, for example type=event_name")
	}
	field := migrate.Field(strings.TrimSpace(name))
	t := a.table()
	if _, twice := t.Map[field]; twice {
		return fmt.Errorf("%s is mapped twice", field)
	}
	if t.Map == nil {
		t.Map = map[migrate.Field]string{}
	}
	t.Map[field] = sql
	return nil
}
