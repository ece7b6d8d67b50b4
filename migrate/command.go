package migrate

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/source"
)

// command returns a backfill command line for tables whose mappings are stored.
func (c Config) command(verb string, tables ...string) string {
	line := "backfill " + verb
	for _, table := range tables {
		line += " --table " + finding.ShellQuote(table)
	}
	if c.Schema != schema.Default {
		line += " --schema " + finding.ShellQuote(c.Schema)
	}
	return line
}

func (t Table) flags() (words []string) {
	add := func(flag, value string) {
		if value != "" {
			words = append(words, flag+" "+finding.ShellQuote(value))
		}
	}
	add("--table", t.Name)
	add("--prefix", t.Prefix)
	add("--preset", t.Preset)
	for _, field := range Fields() {
		if sql, ok := t.Map[field]; ok {
			words = append(words, source.MapFlag(source.Field(field), sql))
		}
	}
	add("--where", t.Where)
	add("--time-zone", t.TimeZone)
	for _, column := range slices.Sorted(maps.Keys(t.Fill)) {
		add("--fill", column+"="+t.Fill[column])
	}
	add("--heads", t.Heads)
	add("--write-with", t.WriteWith)
	return words
}

// runCommand returns the run that does what the Config asks. table is for one that has no Tables.
func (c Config) runCommand(table string) string {
	words := []string{c.command("run", table)}
	if len(c.Tables) > 0 {
		words = []string{c.command("run")}
	}
	words = append(words, c.forAll().flags()...)
	for _, t := range c.Tables {
		words = append(words, t.flags()...)
	}
	if c.Renumber {
		words = append(words, "--renumber")
	}
	if c.FirstVersion != nil {
		words = append(words, fmt.Sprint("--first-version ", *c.FirstVersion))
	}
	for _, rule := range c.Tags {
		words = append(words, "--tag "+finding.ShellQuote(rule))
	}
	if c.AllowPublication {
		words = append(words, "--allow-publication")
	}
	if c.Bridge {
		words = append(words, "--bridge")
	}
	if c.Restart {
		words = append(words, "--restart")
	}
	return strings.Join(words, " ")
}

// afresh says how to begin another copy of a table. The state may be nil.
func (c Config) afresh(table string, st *mirror.State) string {
	if st != nil && st.Returned {
		return "backfill run into a new --schema"
	}
	return c.command("run", table) + " --restart and all the flags of your mapping"
}

// joinCommand returns the bridge by which the Config's tables join a member's log, each with its flags.
// table is for a Config that has no Tables.
func (c Config) joinCommand(member, table string) string {
	words, tables := []string{c.command("bridge", member)}, c.Tables
	if len(tables) == 0 {
		tables = []Table{{Name: table}}
	}
	for _, t := range tables {
		own := c.of(t).forAll()
		own.Name, own.Prefix = t.Name, t.Prefix
		words = append(words, own.flags()...)
	}
	return strings.Join(words, " ")
}

// forAll is what the Config says of each table.
func (c Config) forAll() Table {
	return Table{
		Preset: c.Preset, Map: c.Map, Where: c.Where, TimeZone: c.TimeZone, Fill: c.Fill, Heads: c.Heads,
		WriteWith: c.WriteWith,
	}
}
