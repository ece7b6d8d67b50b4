// Package rules derives tags from events: it reads, tries, stores and removes tag rules, and applies them to history.
package rules

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Rule is a tag rule, [Type:]key=path.
type Rule struct {
	Text, Type, Key, Path string
	// Stored rules are in the log, and Complete ones have been applied to all of history.
	Stored, Complete bool
	// Removing rules give no tags any more, and are Complete once they have left the log.
	Removing bool
	// Taken counts the tags that this call has taken back.
	Taken int64
	// Coverage is set once the rule has been tried or applied.
	Coverage *Coverage

	// asked is set if this call names the rule, and renewed if that makes a rule of schema 7 decode.
	asked, renewed bool
}

// Coverage counts the events of a rule's type to which it gives a tag, and those to which it gives none.
type Coverage struct{ Hits, Misses int64 }

var ruleSyntax = regexp.MustCompile(`(?s)^(?:([^=]+):)?([\pL\pN_.-]{1,100})\s*=\s*((?:strict |lax )?\$.*)$`)

// parse leaves the path to the server.
func parse(text string) (Rule, error) {
	text = strings.TrimSpace(text)
	match := ruleSyntax.FindStringSubmatch(text)
	switch {
	case match == nil || !utf8.ValidString(text) || strings.ContainsRune(text, 0) || len(text) > 2000:
		return Rule{}, fmt.Errorf("%w: %.80q is not a tag rule; write '[Type:]key=$.path', "+
			"in single quotes so that the shell keeps the $", finding.ErrUsage, text)
	case match[2]+":" == stream.Prefix:
		return Rule{}, fmt.Errorf("%w: the key \"stream\" is reserved for streams; choose another",
			finding.ErrUsage)
	}
	return Rule{Text: text, Type: strings.TrimSpace(match[1]), Key: match[2], Path: match[3]}, nil
}

var (
	// The server prints a path's keys, strings and variables in quotes.
	quotedInPath = regexp.MustCompile(`\$?"(?:[^"\\]|\\.)*"`)
	timeMethod   = regexp.MustCompile(`\.(date|time)\w*\(`)
)

// checkPath refuses the paths that could fail on an event, and with it every append.
func (r *Rule) checkPath(ctx context.Context, conn *pg.Conn) error {
	err := conn.QueryRow(ctx, `SELECT $1::text::jsonpath::text`, r.Path).Scan(&r.Path)
	if sqlstate.Rejected(err) {
		return fmt.Errorf(`%w: rule %q: %w; write an SQL/JSON path, such as $.items[*].sku or $."customer-id"`,
			finding.ErrUsage, r.Text, err)
	}
	if err != nil {
		return err
	}
	for _, token := range quotedInPath.FindAllString(r.Path, -1) {
		known := []string{`$"metadata"`, `$"stream"`, `$"category"`, `$"entity"`, extraVariable}
		if token[0] == '$' && !slices.Contains(known, token) {
			return fmt.Errorf("%w: rule %q uses the variable %s; "+
				"start from $. for the data, or from $metadata, $extra, $stream, $category or $entity",
				finding.ErrUsage, r.Text, token)
		}
	}
	if timeMethod.MatchString(quotedInPath.ReplaceAllString(r.Path, "")) {
		return fmt.Errorf("%w: rule %q converts a time, which depends on each session's zone; "+
			"use the text as it is", finding.ErrUsage, r.Text)
	}
	r.Path = decoding(r.Path)
	return nil
}

var pathToken = regexp.MustCompile(quotedInPath.String() + `|\$`)

// decoding makes a path, as the server prints it, see through JSON that is encoded twice. Rules of schema 7 do not,
// and keep their paths until they are added again, so that they tag new events as they did history.
func decoding(path string) string {
	return pathToken.ReplaceAllStringFunc(path, func(token string) string {
		return cmp.Or(map[string]string{`$`: `$"decoded_data"`, `$"metadata"`: `$"decoded_metadata"`}[token], token)
	})
}

// Undecoded reports whether the rule is of schema 7, and would match more if it were added again.
func (r Rule) Undecoded() bool { return decoding(r.Path) != r.Path }

// means reports whether a rule of the log's is the one that the user has written.
func (r Rule) means(written Rule) bool {
	return r.Type == written.Type && r.Key == written.Key && decoding(r.Path) == written.Path
}

// Command is the command line that finishes the rule.
func (r Rule) Command() string {
	if r.Removing {
		return "backfill tag remove " + finding.ShellQuote(r.Text)
	}
	return "backfill tag add " + finding.ShellQuote(r.Text)
}

// ofType is SQL for whether the rule applies to the row r.
func (r Rule) ofType() string { return pg.Literal(r.Type) + ` IN ('', r.type)` }

func (r Rule) warnIfIdle(found *finding.List) {
	if r.Coverage != nil && r.Coverage.Hits == 0 {
		remedy := ""
		if r.Complete {
			remedy = "; if it is wrong, take it back with backfill tag remove " + finding.ShellQuote(r.Text)
		}
		found.Warn("idle_rule", fmt.Sprintf("the rule %q gives no event a tag", r.Text),
			"check the spelling of its type and path"+remedy)
	}
}
