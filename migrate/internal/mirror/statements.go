package mirror

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// statements writes the SQL that depends on the mapping. It is also what the templates see.
type statements struct {
	Log    pg.Log
	Source *source.Source
	// Tags is SQL for all the tags of the row r.
	Tags string
	// HasReturned is set if a rollback has dealt with events.
	HasRules, HasReturned bool
	IgnoreTags            bool
	// Ahead is set for a batch that is copied before the checkpoint has reached it.
	Ahead bool
}

// LastPosition is for the templates.
func (statements) LastPosition() int64 { return source.LastPosition }

// missing selects those of some rows that the log lacks, each with the position that it gets as target. Where
// positions are not kept, they follow the checkpoint, unless former is SQL for one that the row had before.
func (s statements) missing(rows, former string, checkpoint int64) string {
	return pg.Render(templates, "missing", struct {
		statements
		Rows, Former string
		Checkpoint   int64
	}{s, rows, former, checkpoint})
}

// insert stores rows at their targets.
func (s statements) insert(rows string, checks []source.Check) string {
	return pg.Render(templates, "insert", struct {
		statements
		Rows, Failure string
	}{s, rows, source.FirstFailure(slices.Concat(s.Source.SoloChecks(), checks))})
}

// over fills a template that works on a scope.
func (s statements) over(name string, sc scope) string {
	return pg.Render(templates, name, struct {
		statements
		scope
	}{s, sc})
}

// compare counts a scope's rows and differences. A full join takes one process, but the server can give each
// branch of a union its own.
func (s statements) compare(sc scope) string {
	if sc.parts == nil {
		return s.over("compare", sc.scanned())
	}
	var parts []string
	for _, part := range sc.parts {
		parts = append(parts, s.over("compare", part))
	}
	return `SELECT sum(found)::bigint, sum(differing)::bigint, sum(repeated)::bigint
		FROM (` + strings.Join(parts, "\nUNION ALL\n") + `) parts`
}

// span is the events of a range of positions or, if Lost, those of them whose rows the table has lost.
type span struct {
	After, Last int64
	Lost        bool
}

// giveBack writes events into the table's columns. Where triggers may meddle, it compares the rows with the events.
func (s statements) giveBack(columns []source.Likeness, events span, triggered bool) string {
	var meant string
	if triggered {
		var all []string
		for _, l := range columns {
			all = append(all, l.Value+" AS "+l.Quoted)
		}
		meant = s.Source.Project("(SELECT "+strings.Join(all, ", ")+")", "true")
	}
	var written []source.Likeness
	var names, values []string
	for _, l := range columns {
		if l.Generated {
			continue
		}
		value := l.Value
		if l.Field == "" && l.Fallback != "" {
			const orDefault = `CASE WHEN e.extra IS NULL THEN coalesce(%[1]s, %[2]s) ELSE %[1]s END`
			value = fmt.Sprintf(orDefault, l.Value, l.Fallback)
		}
		written, names, values = append(written, l), append(names, l.Quoted), append(values, value)
	}
	return pg.Render(templates, "give_back", struct {
		statements
		Columns       []source.Likeness
		Names, Values []string
		Meant         string
		span
	}{s, written, names, values, meant, events})
}

// leave notes that events stay in the log.
func (s statements) leave(reason string, events span) string {
	return pg.Render(templates, "leave", struct {
		statements
		Reason string
		span
	}{s, reason, events})
}

// revise brings events up to date with their rows, in place. Columns is nil if the mapping cannot be reversed.
func (s statements) revise(sc scope, columns []source.Likeness, newColumns bool) string {
	was := "NULL"
	if columns != nil {
		var values []string
		for _, l := range columns {
			values = append(values, l.Value+" AS "+l.Quoted)
		}
		was = strings.Join(values, ", ")
	}
	return pg.Render(templates, "revise", struct {
		statements
		scope
		Reversible, HasID, NewColumns bool
		Was                           string
	}{s, sc, columns != nil, s.Source.Has(source.FieldID), newColumns, s.Source.Project("(SELECT "+was+")", "true")})
}

// onLog fills a template that needs only the log's schema.
func onLog(name string, log pg.Log) string {
	return pg.Render(templates, name, struct{ Log pg.Log }{log})
}
