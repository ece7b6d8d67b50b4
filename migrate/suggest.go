package migrate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/suggest"
)

// Suggestions are the tag rules that a sample of events suggests.
type Suggestions struct {
	// Sampled counts those events. Whole means that there are no others.
	Sampled int  `json:"sampled"`
	Whole   bool `json:"whole"`
	// Rules with one key stand together.
	Rules []Suggestion `json:"rules"`
}

// Suggestion is a tag rule, and what it would do to the sample.
type Suggestion struct {
	// Rule is ready for [Config.Tags]. Present means that the log has it, in a form that tags those events.
	Rule    string `json:"rule"`
	Key     string `json:"key"`
	Present bool   `json:"present,omitempty"`
	// Types are those of the events that it tags, and Share is their part of the sample, from 0 to 1.
	Types []string `json:"types"`
	Share float64  `json:"share"`
	// Streams is how many one of its values ties together on average, and MostStreams at most, given all the rules
	// with its key. An event in no stream counts as one.
	Streams     float64 `json:"streams"`
	MostStreams int     `json:"most_streams"`
	// NamesStreams means that its values are the ids of other streams.
	NamesStreams bool `json:"names_streams,omitempty"`
}

// SuggestRules proposes tag rules for the values that look like identifiers, and that recur across streams or name
// other streams. It samples the Config's tables; or, with none or after a cutover, the log of its Schema.
// It writes nothing, and its cost does not grow with the number of events.
//
// It fails with [ErrRefused] if a table cannot be mapped, and with [ErrUsage] if there is neither a table nor a log.
func SuggestRules(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Bridge, config.Cutover, config.Follow = false, false, false, false
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		origins, err := findOrigins(ctx, c)
		if err != nil {
			return err
		}
		c.Progress("sampling", 0, 0)
		result, err := suggest.Rules(ctx, c.Conn, origins, func(path string) (string, error) {
			return c.rules.KeyOf(ctx, c.Conn, path)
		})
		if err != nil {
			return err
		}
		all := &Suggestions{Sampled: result.Events, Whole: result.Whole, Rules: []Suggestion{}}
		c.config.Tags = nil
		for _, s := range result.Rules {
			stored, err := c.rules.Get(ctx, c.Conn, s.Text())
			if err != nil {
				return err
			}
			present := stored != nil
			if present && stored.Undecoded() && s.Twice {
				present = false
				c.Found.Warn("undecoded_rule", fmt.Sprintf("the log has the rule %q from before schema 8, "+
					"and it misses the events whose JSON is encoded twice", stored.Text), "add it again")
			}
			all.Rules = append(all.Rules, Suggestion{
				Rule: s.Text(), Key: s.Key, Present: present, Types: s.Types, NamesStreams: s.NamesStreams,
				Share: s.Share, Streams: math.Round(s.Streams*100) / 100, MostStreams: s.MostStreams,
			})
			if !present {
				c.config.Tags = append(c.config.Tags, s.Text())
			}
		}
		c.Found.Warnings = append(c.Found.Warnings, result.Gaps.Warnings...)
		c.report.Suggestions, c.report.Next = all, addCommand(c)
		return nil
	})
}

func findOrigins(ctx context.Context, c *call) (origins []suggest.Origin, err error) {
	named := c.config.Table != "" || len(c.config.Tables) > 0
	switch {
	case !named && c.installed == 0:
		return nil, fmt.Errorf("%w: schema %q holds no log; name a table with --table, or the log with --schema",
			ErrUsage, c.Log.Name)
	case !named || c.cutOver() && !c.several():
		if named {
			if _, err := namedMember(ctx, c); err != nil {
				return nil, err
			}
		}
		log, err := suggest.Log(ctx, c.Conn, c.Log, c.state != nil && c.state.Unindexed)
		return []suggest.Origin{log}, err
	case c.several():
		g, err := resolveGroup(ctx, c, false)
		gather(c, g.tables)
		for _, t := range g.tables {
			if t.src != nil {
				origins = append(origins, suggest.Table(t.src))
			}
		}
		return origins, cmp.Or(err, c.Found.Refusal())
	}
	src, err := resolve(ctx, c)
	if err := cmp.Or(err, c.Found.Refusal()); err != nil {
		return nil, err
	}
	return []suggest.Origin{suggest.Table(src)}, nil
}

// addCommand is the command line that adds the Config's rules: to the log if there is one, or else with the first run.
func addCommand(c *call) string {
	if len(c.config.Tags) == 0 {
		return ""
	}
	if c.state == nil && c.report.Table != "" {
		return c.config.runCommand(c.report.Table)
	}
	words := []string{c.config.command("tag add")}
	for _, rule := range c.config.Tags {
		words = append(words, finding.ShellQuote(rule))
	}
	return strings.Join(words, " ")
}
