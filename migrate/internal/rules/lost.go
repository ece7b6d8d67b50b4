package rules

import (
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Rules whose column a bridged table has lost. Events keep a column under the name that it had, so after a rename
// the old rule stays for history, and an heir with its key tags the new rows.

// Columns are the unmapped ones of a bridged table: those that the log counts on, and those that it has now.
type Columns struct {
	N              int
	Table          string
	Known, Present []string
}

// names reports whether the path picks a column by its name, perhaps within a filter.
func (r Rule) names(column string) bool {
	if names, exact := r.named(); exact {
		return slices.Contains(names, column)
	}
	return slices.ContainsFunc(quotedInPath.FindAllString(r.Path, -1), func(token string) bool {
		return unquote(token) == column
	})
}

func (r Rule) lost(t Columns) []string {
	return slices.DeleteFunc(slices.Clone(t.Known), func(name string) bool {
		return !r.Stored || !r.names(name) || slices.Contains(t.Present, name)
	})
}

// covers reports whether the rule gives the other's key to all the other's types.
func (r Rule) covers(other Rule) bool {
	return r.Key == other.Key && (r.Type == "" || r.Type == other.Type)
}

// orphans are the rules that have lost a column, and to which this call gives no heir. A rule that was there beside
// one is no heir, and neither is any in a command that just repeats both.
func (set Set) orphans(t Columns) Set {
	return set.active().where(func(r Rule) bool {
		heir := func(other Rule) bool { return other.asked && other.covers(r) && len(other.lost(t)) == 0 }
		return len(r.lost(t)) > 0 && (r.asked || !slices.ContainsFunc(set, heir))
	})
}

// ReportLost names the rules that keep a bridge from taking in rows.
func (set Set) ReportLost(report finding.Reporter, tables []Columns) {
	for _, t := range tables {
		for _, r := range set.orphans(t) {
			report("rule_column_gone",
				fmt.Sprintf("the rule %q reads %q, which is no longer an unmapped column of %s, "+
					"so a bridge takes in no rows", r.Text, r.lost(t)[0], t.Table),
				fmt.Sprintf("rename it back; or give backfill tag add %s, and keep this rule for history; "+
					"or give up its tags with backfill tag remove %s",
					finding.ShellQuote(r.Key+"=$extra.NEW_NAME"), finding.ShellQuote(r.Text)))
		}
	}
}

// ReliedOn is what the log is to count on from now on: also the new columns that rules read, and no longer the lost
// ones whose rules have heirs.
func (set Set) ReliedOn(t Columns) []string {
	read := func(by Set, name string) bool {
		return slices.ContainsFunc(by, func(r Rule) bool { return r.names(name) })
	}
	names := slices.DeleteFunc(append([]string{}, t.Known...), func(name string) bool {
		return !slices.Contains(t.Present, name) && !read(set.orphans(t), name)
	})
	for _, name := range t.Present {
		if read(set.active(), name) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// KeepForHistory refuses to remove a rule in favour of one for its column's new name, if events would lose tags.
func (set Set) KeepForHistory(ctx context.Context, env job.Env, texts, unmapped []string) error {
	goes := func(r Rule) bool { return slices.Contains(texts, r.Text) }
	others := set.active().where(func(r Rule) bool { return !goes(r) })
	for _, r := range set.active().where(goes) {
		if r.missing(unmapped) == "" || !others.replace(r, unmapped) {
			continue
		}
		var loses bool
		if err := env.Conn.QueryRow(ctx, pg.Render(templates, "loses", r.removal(env.Log, others))).
			Scan(&loses); err != nil {
			return fmt.Errorf("look at the tags of the rule %q: %w", r.Text, err)
		}
		if loses {
			env.Found.Problem("rule_tags_history", fmt.Sprintf(
				"older events hold their value under the name %q, so only the rule %q tags them",
				r.missing(unmapped), r.Text),
				"keep it, which does no harm; to give up those tags, remove the key's other column rules with it")
		}
	}
	return env.Found.Refusal()
}

// replace reports whether one of the set gives a rule's key from a column that is there.
func (set Set) replace(r Rule, unmapped []string) bool {
	return slices.ContainsFunc(set, func(other Rule) bool {
		return other.covers(r) && other.readsColumns() && other.missing(unmapped) == ""
	})
}
