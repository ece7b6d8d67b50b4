package rules

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Rules that read unmapped columns. An event from Go has none of its own: see migrations/functions/columns_of.sql.

const extraVariable = `$"extra"`

var columnInPath = regexp.MustCompile(regexp.QuoteMeta(extraVariable) + `\.("(?:[^"\\]|\\.)*")`)

func (r Rule) readsColumns() bool { return strings.Contains(r.Path, extraVariable) }

// ReadsColumns reports whether any rule does.
func (set Set) ReadsColumns() bool { return slices.ContainsFunc(set, Rule.readsColumns) }

// AddsColumnRule reports whether one that does is not yet stored.
func (set Set) AddsColumnRule() bool {
	return slices.ContainsFunc(set, func(r Rule) bool { return !r.Stored && r.readsColumns() })
}

// named lists the columns that the path names. That is not exact if it has a wildcard or a filter over them all.
func (r Rule) named() (names []string, exact bool) {
	for _, match := range columnInPath.FindAllStringSubmatch(r.Path, -1) {
		names = append(names, unquote(match[1]))
	}
	return names, len(names) >= strings.Count(r.Path, extraVariable)
}

// unquote gives "" for what is no JSON string.
func unquote(token string) (text string) {
	_ = json.Unmarshal([]byte(token), &text)
	return text
}

// columns lists those that the path may read.
func (r Rule) columns(unmapped []string) []string {
	if names, exact := r.named(); exact {
		return names
	}
	return unmapped
}

// missing is a column that the path names and that is not among the unmapped ones, or "".
func (r Rule) missing(unmapped []string) string {
	for _, name := range r.columns(unmapped) {
		if !slices.Contains(unmapped, name) {
			return name
		}
	}
	return ""
}

// CheckColumns refuses a new rule that names a column which events do not keep, and warns of such a stored one.
func (set Set) CheckColumns(found *finding.List, unmapped []string) error {
	for _, r := range set.active().where(Rule.readsColumns) {
		switch missing := r.missing(unmapped); {
		case r.Stored && missing != "" && !set.active().replace(r, unmapped):
			const message = "the rule %q gives new rows no tag, since %q is no longer an unmapped column"
			found.Warn("rule_column_gone", fmt.Sprintf(message, r.Text, missing),
				"if it has a new name, add a rule with the same key for that, and keep this one for history")
		case r.Stored:
		case len(unmapped) == 0:
			return fmt.Errorf("%w: rule %q reads an unmapped column, and the log has no table with any; "+
				"start from $. for the data, or from $metadata or $stream", finding.ErrUsage, r.Text)
		case missing != "":
			return fmt.Errorf("%w: rule %q reads %q, which is no unmapped column; name one of %q",
				finding.ErrUsage, r.Text, missing, unmapped)
		}
	}
	return nil
}

// StandIns holds SQL, by a column's name, for what an event from Go would have there if it had a row.
type StandIns map[string]string

// StandIns finds those of the columns that rules read: a fill, a generated value or a constant default.
func (set Set) StandIns(log pg.Log, src *source.Source) StandIns {
	var read []string
	for _, r := range set.active() {
		read = append(read, r.columns(src.Extra)...)
	}
	values := StandIns{}
	for _, c := range src.Columns.Where(func(c *catalog.Column) bool { return slices.Contains(read, c.Name) }) {
		switch {
		case src.Fill[c.Name] != "":
			values[c.Name] = source.FillSQL(src.Fill[c.Name], c)
		case c.Generated:
			if sql, ok := generated(log, src, c); ok {
				values[c.Name] = sql
			}
		case c.Fallback != "" && !slices.Contains(src.Computed(), c):
			values[c.Name] = "(" + c.Fallback + ")::" + c.Type
		}
	}
	return values
}

func generated(log pg.Log, src *source.Source, c *catalog.Column) (sql string, ok bool) {
	shown, err := src.Likenesses(log)
	var inputs []string
	for _, l := range shown {
		if slices.Contains(src.Mentioned(c.Fallback), l.Column) {
			inputs = append(inputs, l.Value+" AS "+l.Quoted)
		}
	}
	sql = fmt.Sprintf("(SELECT (%s)::%s FROM (SELECT %s) inputs)", c.Fallback, c.Type, strings.Join(inputs, ", "))
	return sql, err == nil
}

// Install makes the function that gives them.
func (values StandIns) Install(ctx context.Context, env job.Env, timeZone string) error {
	fields := struct {
		Log                               pg.Log
		Body, TimeZone, SearchPath, Owner string
	}{Log: env.Log, Body: pg.Render(templates, "stand_in_body", struct{ Values StandIns }{values}), TimeZone: timeZone}
	const ask = `SELECT pg_get_userbyid(relowner), (SELECT string_agg(quote_ident(name), ', ')
		FROM unnest(current_schemas(false) || '{pg_temp}') name) FROM pg_class WHERE oid = $1::text::regclass`
	err := env.Conn.QueryRow(ctx, ask, env.Log.Qualify("gate")).Scan(&fields.Owner, &fields.SearchPath)
	if err == nil {
		err = env.Conn.Run(ctx, pg.Render(templates, "stand_in", fields))
	}
	if err != nil {
		return fmt.Errorf("give the tag rules the columns of events from Go: %w", err)
	}
	return nil
}

// Stage is where the log stands. CuttingOver is set for the call that ends the rows of events from Go.
type Stage struct{ CuttingOver, Bridged bool }

// WarnOfRowless names the events from Go to which a column rule can give no tag, when it is new and at a cutover.
// A cutover from a bridge is refused if such events have been getting that tag.
func (set Set) WarnOfRowless(ctx context.Context, env job.Env, unmapped []string, values StandIns, at Stage) error {
	set = set.active()
	for _, r := range set.where(Rule.readsColumns) {
		covers := func(other Rule) bool { return other.covers(r) && !other.readsColumns() }
		if slices.ContainsFunc(set, covers) || r.Stored && !at.CuttingOver || r.missing(unmapped) != "" {
			continue
		}
		known := func(name string) bool { return values[name] != "" }
		lacking := slices.DeleteFunc(slices.Clone(r.columns(unmapped)), known)
		second := finding.ShellQuote(r.Key + "=$metadata." + r.Key)
		remedy := fmt.Sprintf("give them the tag %s:VALUE in Go, or add a rule with the same key, such as %s",
			r.Key, second)
		which := "that is in no stream, since it has no row"
		if len(lacking) > 0 {
			which = fmt.Sprintf("that has no row: one in no stream, and each after a cutover, "+
				"since %q has no --fill or constant default", lacking[0])
		}
		message := fmt.Sprintf("the rule %q gives no tag to an event from Go %s", r.Text, which)

		var reliedOn bool
		if len(lacking) > 0 && at.CuttingOver && at.Bridged {
			query := pg.Render(templates, "relied_on", struct{ Log pg.Log }{env.Log})
			if err := env.Conn.QueryRow(ctx, query, r.Key+":").Scan(&reliedOn); err != nil {
				return fmt.Errorf("look at the tags of the rule %q: %w", r.Text, err)
			}
		}
		if reliedOn {
			env.Found.Problem("rowless_events", message+"; on the bridge they get one", fmt.Sprintf(
				"give backfill bridge --fill %s, or add a rule with the same key, such as %s",
				finding.ShellQuote(pg.Ident(lacking[0])+"=SQL"), second))
		} else {
			env.Found.Warn("rowless_events", message+"; conditions on its key miss those", remedy)
		}
	}
	return nil
}
