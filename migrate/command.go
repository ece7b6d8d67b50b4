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

// command returns a backfill command line for a table whose mapping is stored.
func (c Config) command(verb, table string) string {
	line := "backfill " + verb + " --table " + finding.ShellQuote(table)
	if c.Schema != schema.Default {
		line += " --schema " + finding.ShellQuote(c.Schema)
	}
	return line
}

// runCommand returns the run that does what the Config asks.
func (c Config) runCommand(table string) string {
	words := []string{c.command("run", table)}
	if c.Preset != "" {
		words = append(words, "--preset "+finding.ShellQuote(c.Preset))
	}
	for _, field := range Fields() {
		if sql, ok := c.Map[field]; ok {
			words = append(words, source.MapFlag(source.Field(field), sql))
		}
	}
	if c.Where != "" {
		words = append(words, "--where "+finding.ShellQuote(c.Where))
	}
	if c.Renumber {
		words = append(words, "--renumber")
	}
	if c.TimeZone != "" {
		words = append(words, "--time-zone "+finding.ShellQuote(c.TimeZone))
	}
	if c.FirstVersion != nil {
		words = append(words, fmt.Sprint("--first-version ", *c.FirstVersion))
	}
	for _, column := range slices.Sorted(maps.Keys(c.Fill)) {
		words = append(words, "--fill "+finding.ShellQuote(column+"="+c.Fill[column]))
	}
	if c.Heads != "" {
		words = append(words, "--heads "+finding.ShellQuote(c.Heads))
	}
	if c.WriteWith != "" {
		words = append(words, "--write-with "+finding.ShellQuote(c.WriteWith))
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
