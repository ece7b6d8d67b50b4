// Package finding holds what the layers tell the operator: errors, problems, warnings and example rows.
package finding

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Package migrate exports these, and says what each means.
var (
	ErrUsage   = errors.New("wrong usage")
	ErrRefused = errors.New("refused")
	ErrDiffers = errors.New("the log and the table differ")
	ErrBusy    = errors.New("busy")
)

// Finding is one kind of problem or warning. Its Code is stable, for programs.
type Finding struct {
	Code, Message, Remedy string
	// Rows is how many rows it concerns, and Examples are the first few.
	Rows     int64
	Examples []Row
	// Choices are the answers to a question about the mapping, as SQL.
	Choices []string
}

// Row points to a legacy row or an event. A nil field is NULL or unmapped.
type Row struct {
	Stream            *string
	Version, Position *int64
	Detail            string
}

// String describes the row in one line that is safe to print.
func (r Row) String() string {
	if r.Stream == nil && r.Version == nil && r.Position == nil && r.Detail != "" {
		return r.Detail
	}
	parts := []string{"stream NULL", "version NULL"}
	if r.Stream != nil {
		parts[0] = "stream " + strconv.Quote(*r.Stream)
	}
	if r.Version != nil {
		parts[1] = fmt.Sprint("version ", *r.Version)
	}
	if r.Stream == nil && r.Version == nil && r.Position != nil {
		parts = []string{"no stream"}
	}
	if r.Position != nil {
		parts = append(parts, fmt.Sprint("position ", *r.Position))
	}
	if r.Detail != "" {
		return strings.Join(parts, ", ") + ": " + r.Detail
	}
	return strings.Join(parts, ", ")
}

// Comparison is the result of comparing rows with events.
type Comparison struct {
	Rows, Differences int64
	// First holds the first few differences.
	First []Row
}

// List collects what one call finds. Problems stop the migration, and warnings do not.
type List struct {
	Problems, Warnings []Finding
	// Comparison is the last one that came to a verdict.
	Comparison *Comparison
}

// Reporter is [List.Problem] or [List.Warn], for a check that leaves the choice to its caller.
type Reporter func(code, message, remedy string)

// Problem adds a problem, unless the list has it.
func (l *List) Problem(code, message, remedy string) { add(&l.Problems, code, message, remedy) }

// Warn adds a warning, unless the list has it.
func (l *List) Warn(code, message, remedy string) { add(&l.Warnings, code, message, remedy) }

func add(to *[]Finding, code, message, remedy string) {
	if !slices.ContainsFunc(*to, func(f Finding) bool { return f.Message == message }) {
		*to = append(*to, Finding{Code: code, Message: message, Remedy: remedy})
	}
}

// SetProblem adds a problem in place of those with its code, as when rows are counted again.
func (l *List) SetProblem(f Finding) { set(&l.Problems, f) }

// SetWarning is [List.SetProblem] for a warning.
func (l *List) SetWarning(f Finding) { set(&l.Warnings, f) }

func set(to *[]Finding, f Finding) {
	*to = append(slices.DeleteFunc(*to, func(old Finding) bool { return old.Code == f.Code }), f)
}

// Refusal turns the problems found so far into an error, or nil if there are none.
func (l *List) Refusal() error {
	if len(l.Problems) == 0 {
		return nil
	}
	first := l.Problems[0]
	text := first.Message
	if len(first.Examples) > 0 {
		text += fmt.Sprintf(" (%v)", first.Examples[0])
	}
	if len(l.Problems) > 1 {
		text = fmt.Sprintf("%d problems, the first: %s", len(l.Problems), text)
	}
	return fmt.Errorf("%w: %s; %s", ErrRefused, text, first.Remedy)
}

// Verdict records a comparison, and fails if it found anything.
func (l *List) Verdict(c Comparison, remedy string) error {
	if l.Comparison = &c; c.Differences == 0 {
		return nil
	}
	return fmt.Errorf("%w, first at %v; %s", ErrDiffers, c.First[0], remedy)
}
