package redact

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// This file refuses what finds nothing, since a slip of the pen must not pass for an erasure, and keeps the record
// that tells a repeat from a slip.

func (a *attempt) record(ctx context.Context) error {
	if len(a.result.Changed) == 0 && a.result.Rows == 0 {
		return nil
	}
	paths := []string{}
	for _, t := range a.targets {
		if t.hit && !a.mayNameSomebody(t) {
			paths = append(paths, t.digest())
		}
	}
	_, err := a.Conn.Exec(ctx, a.sql("record"), a.Reason, a.result.Changed, a.retagged(), a.result.Rows, paths,
		slices.ContainsFunc(a.remains, inEvents))
	return err
}

// inEvents reports whether a copy is one that another redaction of the same events can erase.
func inEvents(f finding.Finding) bool { return f.Code == "also_at" || f.Code == "in_tag" }

func (t *target) digest() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %v", t.root, t.name, t.path)))
}

// mayNameSomebody keeps a path off the record, since a digest confirms a guess.
func (a *attempt) mayNameSomebody(t *target) bool {
	_, value := splitTag(a.Tag)
	return len(t.path.Filters()) > 0 || strings.Contains(t.text, "@") || a.values.areIn(t.text) ||
		value != "" && strings.Contains(t.text, value)
}

func (a *attempt) checkChoice(ctx context.Context) error {
	const spelling = "check the spelling with backfill read"
	rows, _ := a.Conn.Query(ctx, a.sql("absent"), a.Positions)
	absent, err := pgx.CollectRows(rows, pgx.RowTo[string])
	switch {
	case err != nil:
		return err
	case len(absent) > 0:
		a.Found.Problem("no_events", "no event is at position "+strings.Join(absent, ", "), spelling)
	case len(a.events) == 0 && len(a.rows()) == 0:
		var earlier *int64
		if err := a.Conn.QueryRow(ctx, a.sql("same_reason"), a.Reason).Scan(&earlier); err != nil {
			return err
		}
		remedy := spelling
		if a.Tag != "" && earlier != nil {
			remedy = fmt.Sprintf("nothing, if this repeats redaction %d in %s, which has the same reason and may "+
				"have removed the tag; else %s", *earlier, a.Log.Qualify("redactions"), spelling)
		} else if a.Tag != "" {
			remedy += "; if an earlier redaction has removed the tag, " + a.Log.Qualify("redactions") +
				" has its positions"
		}
		a.Found.Problem("no_events", "no event matches", remedy)
	}
	return a.Found.Refusal()
}

// change is an earlier one to some of the chosen events.
type change struct {
	N          int64
	Mask       bool
	Paths      []string
	LeftCopies bool
}

const unknownCopies = "look at the events with backfill read, and name the copies, as with --path '$extra.COLUMN'"

func (a *attempt) checkEffect(ctx context.Context) error {
	for value := range a.values.within(a.Reason) {
		a.Found.Problem("in_reason",
			fmt.Sprintf("the reason stays on record, and holds %q, which is to be erased", value), "word it otherwise")
		break
	}
	earlier, err := pg.Structs[change](ctx, a.Conn, a.sql("earlier"))
	if err != nil {
		return err
	}
	masked := slices.ContainsFunc(earlier, func(c change) bool { return c.Mask })
	a.checkPaths(earlier, masked)
	if masked {
		a.warn("masked", "old code has masked some of these events, so copies of what it took out cannot be found",
			unknownCopies)
	}
	earlier = slices.DeleteFunc(earlier, func(c change) bool { return c.Mask })
	idle := !slices.ContainsFunc(a.targets, func(t *target) bool { return t.hit })
	if last := len(earlier) - 1; idle && last >= 0 && earlier[last].LeftCopies {
		a.Found.Problem("left_before", fmt.Sprintf("redaction %d has left copies in these events, "+
			"and this one no longer knows the values", earlier[last].N),
			"add the paths that it named; or "+unknownCopies)
	}
	return a.Found.Refusal()
}

// checkPaths lets a path find nothing only if it has erased something in these events before.
func (a *attempt) checkPaths(earlier []change, masked bool) {
	var repeated, unknown []string
	for _, t := range a.targets {
		switch {
		case t.hit || len(t.path)+len(t.name) == 0:
		case slices.ContainsFunc(earlier, func(c change) bool { return slices.Contains(c.Paths, t.digest()) }):
			repeated = append(repeated, t.text)
		default:
			unknown = append(unknown, t.text)
		}
	}
	const nothingAt = "none of the chosen events has anything at "
	if len(repeated) > 0 {
		a.warn("no_hits", nothingAt+strings.Join(repeated, ", "), "nothing: an earlier redaction has erased it")
	}
	if len(unknown) > 0 {
		remedy := "check the spelling with backfill read, or leave the path out"
		if masked {
			remedy += "; if old code has masked the value, its copies may remain: " + unknownCopies
		}
		a.Found.Problem("no_hits", nothingAt+strings.Join(unknown, ", "), remedy)
	}
}
