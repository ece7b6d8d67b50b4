package mirror

import (
	"fmt"
	"slices"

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

// giveBack writes the events of a range of positions into the table's columns.
func (s statements) giveBack(columns []source.Likeness, after, last int64) string {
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
		After, Last   int64
	}{s, written, names, values, after, last})
}

// leave notes that the events of a range of positions stay in the log.
func (s statements) leave(reason string, after, last int64) string {
	return pg.Render(templates, "leave", struct {
		statements
		Reason      string
		After, Last int64
	}{s, reason, after, last})
}

// onLog fills a template that needs only the log's schema.
func onLog(name string, log pg.Log) string {
	return pg.Render(templates, name, struct{ Log pg.Log }{log})
}
