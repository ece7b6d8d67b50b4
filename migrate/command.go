package migrate

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tributary/tributary/internal/schema"
)

// command returns a backfill command line for a table whose mapping is stored.
func (s *session) command(verb string) string {
	line := "backfill " + verb + " --table " + shellQuote(s.report.Table)
	if s.schema != schema.Default {
		line += " --schema " + shellQuote(string(s.schema))
	}
	return line
}

// runCommand returns the run that does what the Config asks.
func (s *session) runCommand() string {
	c, words := s.config, []string{s.command("run")}
	if c.Preset != "" {
		words = append(words, "--preset "+shellQuote(c.Preset))
	}
	for _, field := range Fields() {
		if sql, ok := c.Map[field]; ok {
			words = append(words, mapFlag(field, sql))
		}
	}
	if c.Where != "" {
		words = append(words, "--where "+shellQuote(c.Where))
	}
	if c.Renumber {
		words = append(words, "--renumber")
	}
	if c.TimeZone != "" {
		words = append(words, "--time-zone "+shellQuote(c.TimeZone))
	}
	if c.FirstVersion != nil {
		words = append(words, fmt.Sprint("--first-version ", *c.FirstVersion))
	}
	for _, rule := range c.Tags {
		words = append(words, "--tag "+shellQuote(rule))
	}
	if c.Restart {
		words = append(words, "--restart")
	}
	return strings.Join(words, " ")
}

func mapFlag(field Field, sql string) string { return "--map " + shellQuote(string(field)+"="+sql) }

var (
	bareWord        = regexp.MustCompile(`^[\w./=-]+$`)
	expandsInQuotes = regexp.MustCompile("[\"$`\\\\!]")
)

// shellQuote makes text one word for a POSIX shell.
func shellQuote(text string) string {
	switch {
	case bareWord.MatchString(text):
		return text
	case strings.Contains(text, "'") && !expandsInQuotes.MatchString(text):
		return `"` + text + `"`
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
