package migrate

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
)

// rule is a tag rule, [Type:]key=path.
type rule struct {
	text, eventType, key, path string
	stored, complete           bool
	coverage                   *Coverage
}

var ruleSyntax = regexp.MustCompile(`(?s)^(?:([^=]+):)?([\pL\pN_.-]{1,100})\s*=\s*((?:strict |lax )?\$.*)$`)

// parseRule leaves the path to the server.
func parseRule(text string) (rule, error) {
	text = strings.TrimSpace(text)
	match := ruleSyntax.FindStringSubmatch(text)
	switch {
	case match == nil || !utf8.ValidString(text) || strings.ContainsRune(text, 0) || len(text) > 2000:
		return rule{}, fmt.Errorf("%w: %.80q is not a tag rule; write '[Type:]key=$.path', in single quotes so that the shell keeps the $", ErrUsage, text)
	case match[2]+":" == stream.Prefix:
		return rule{}, fmt.Errorf("%w: the key \"stream\" is reserved for streams; choose another", ErrUsage)
	}
	return rule{text: text, eventType: strings.TrimSpace(match[1]), key: match[2], path: match[3]}, nil
}

var (
	// The server prints a path's keys, strings and variables in quotes.
	quotedInPath = regexp.MustCompile(`\$?"(?:[^"\\]|\\.)*"`)
	timeMethod   = regexp.MustCompile(`\.(date|time)\w*\(`)
)

// checkPath refuses the paths that could fail on an event, and with it every append.
func (s *session) checkPath(ctx context.Context, r *rule) error {
	err := s.conn.QueryRow(ctx, `SELECT $1::text::jsonpath::text`, r.path).Scan(&r.path)
	if sqlstate.Rejected(err) {
		return fmt.Errorf(`%w: rule %q: %w; write an SQL/JSON path, such as $.items[*].sku or $."customer-id"`, ErrUsage, r.text, err)
	}
	if err != nil {
		return err
	}
	for _, token := range quotedInPath.FindAllString(r.path, -1) {
		if token[0] == '$' && !slices.Contains([]string{`$"metadata"`, `$"stream"`, `$"category"`}, token) {
			return fmt.Errorf("%w: rule %q uses the variable %s; start from $. for the data, or from $metadata, $stream or $category", ErrUsage, r.text, token)
		}
	}
	if timeMethod.MatchString(quotedInPath.ReplaceAllString(r.path, "")) {
		return fmt.Errorf("%w: rule %q converts a time, which depends on each session's zone; use the text as it is", ErrUsage, r.text)
	}
	return nil
}

func (s *session) loadRules(ctx context.Context) error {
	if s.installed < schema.Latest {
		return nil
	}
	rows, err := s.conn.Query(ctx, `SELECT rule, coalesce(type, ''), key, path::text, tagged_to >= history_end FROM `+s.in("tag_rules")+` ORDER BY rule`)
	if err == nil {
		s.rules, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (rule, error) {
			r := rule{stored: true}
			err := row.Scan(&r.text, &r.eventType, &r.key, &r.path, &r.complete)
			return r, err
		})
	}
	if err != nil {
		return fmt.Errorf("read the tag rules: %w", err)
	}
	return nil
}

// readGivenRules adds the Config's rules to the session's, but not yet to the log's.
func (s *session) readGivenRules(ctx context.Context) error {
	if s.config.Restart {
		s.rules = nil
	}
	for _, text := range s.config.Tags {
		r, err := parseRule(text)
		if err == nil {
			err = s.checkPath(ctx, &r)
		}
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(s.rules, func(known rule) bool {
			return known.eventType == r.eventType && known.key == r.key && known.path == r.path
		}) {
			s.rules = append(s.rules, r)
		}
	}
	s.reportRules()
	return nil
}

func (s *session) reportRules() {
	s.report.Rules = nil
	for _, r := range s.rules {
		s.report.Rules = append(s.report.Rules, Rule{Rule: r.text, Complete: r.complete, Coverage: r.coverage})
	}
}

// callRules is SQL for the tags that rules give to the row r, beyond some that it has.
func callRules(function string, rules []rule, tags string) string {
	var types, keys, paths []string
	for _, r := range rules {
		types = append(types, "nullif("+literal(r.eventType)+", '')")
		keys, paths = append(keys, literal(r.key)), append(paths, literal(r.path))
	}
	return fmt.Sprintf(`%s(ARRAY[%s], ARRAY[%s], ARRAY[%s]::jsonpath[], r.type, %s, r.data, r.metadata)`,
		function, strings.Join(types, ", "), strings.Join(keys, ", "), strings.Join(paths, ", "), tags)
}

// tagsOfRow is SQL for all the tags of the legacy row r.
func (s *session) tagsOfRow() string {
	if len(s.rules) == 0 {
		return `ARRAY[r.tag]`
	}
	return `ARRAY[r.tag] || ` + callRules(s.in("rule_tags"), s.rules, `ARRAY[r.tag]`)
}

// ofType is SQL for whether the rule applies to the row r.
func (r rule) ofType() string { return literal(r.eventType) + ` IN ('', r.type)` }
