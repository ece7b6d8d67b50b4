package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/migrate"
)

// page is a report laid out for people.
type page struct{ strings.Builder }

// line writes exactly one line, whatever the user's text holds.
func (p *page) line(text string) {
	fmt.Fprintln(p, oneLine(text))
}

func (p *page) field(label, value string) { p.line(fmt.Sprintf("%-14s%s", label, value)) }

func (p *page) plan(r migrate.Report) {
	p.survey(r)
	p.phase(r)
	p.findings("Warning", r.Warnings)
	p.findings("Problem", r.Problems)
	p.switches(r.Switches)
	p.next(r)
}

func (p *page) tables(r migrate.Report) {
	if len(r.Tables) == 0 {
		p.line("No table that this role can read looks like an event store. Name yours with --table.")
	}
	for i, t := range r.Tables {
		if i > 0 {
			p.line("")
		}
		p.line(t.Table + ": " + t.Reason)
		p.line("  Next: " + t.Next)
	}
}

func (p *page) switches(all []migrate.Switch) {
	if len(all) > 0 {
		p.line("")
		p.line("After the run, to open the log:")
	}
	for _, s := range all {
		verdict := "does not suit"
		if s.Recommended {
			verdict = "is recommended"
		} else if s.Suits {
			verdict = "suits"
		}
		p.line(fmt.Sprintf("  %s %s: %s", s.Name, verdict, s.Reason))
	}
}

func (p *page) bridge(b *migrate.BridgeStatus) {
	if b == nil {
		return
	}
	if age := time.Duration(b.BacklogAgeMillis) * time.Millisecond; b.Backlog == 0 {
		p.field("Backlog", "none")
	} else {
		p.field("Backlog", fmt.Sprintf("%s, the oldest %v ago; the next read or append absorbs them",
			plural(b.Backlog, "write"), age))
	}
	if b.SetAside+b.Changed+b.Gone > 0 {
		p.field("Rows", fmt.Sprintf("%d set aside, %d changed, %d gone", b.SetAside, b.Changed, b.Gone))
	}
}

func (p *page) run(r migrate.Report) {
	p.survey(r)
	p.removed(r.Removed)
	if r.Copy != nil && (r.Bridge == nil || r.Counts != nil || r.Members != nil) {
		p.field("Copied", plural(r.Copy.Copied, "row"))
	}
	p.verification(r.Verification)
	p.outcome(r)
}

func (p *page) rollback(r migrate.Report) {
	p.names(r)
	if r.Phase == migrate.PhaseRolledBack {
		p.field("Returned", plural(r.Returned, "event"))
	}
	p.outcome(r)
}

func (p *page) waits(r migrate.Report) {
	if r.PauseMillis > 0 {
		p.field("Write pause", (time.Duration(r.PauseMillis) * time.Millisecond).String())
	}
	p.slowestWrite(r.SlowestWrite)
}

func (p *page) outcome(r migrate.Report) {
	p.waits(r)
	p.phase(r)
	p.log(r.Log)
	p.bridge(r.Bridge)
	p.conclusion(r)
}

func (p *page) slowestWrite(w *migrate.SlowestWrite) {
	if w == nil {
		return
	}
	text := (time.Duration(w.Millis) * time.Millisecond).String()
	if w.During != "" {
		text += ", while " + w.During
	}
	if w.WaitedFor != "" {
		text += ", waiting for " + w.WaitedFor
	}
	if w.Incomplete {
		if w.Millis == 0 {
			text = "unknown"
		}
		text += "; it takes pg_read_all_stats to see other roles' writes"
	}
	p.field("Slowest write", text)
}

func (p *page) phase(r migrate.Report) {
	switch {
	case r.KeptTable != "":
		p.field("Phase", "cut over: the log is the truth, and old SQL reaches it through a view")
		p.field("Kept as", r.KeptTable)
	case r.Phase != migrate.PhaseNone:
		p.field("Phase", phases[r.Phase])
	}
}

func (p *page) consumers(all []consumer.Status) {
	for _, c := range all {
		state := "not running"
		if c.Active {
			state = "running"
		}
		p.field("Consumer", fmt.Sprintf("%s: at position %d, lag %d, %s", c.Name, c.Position, c.Lag, state))
		if c.Failure != "" {
			p.field("  failure", c.Failure)
		}
	}
}

func (p *page) rules(rules []migrate.Rule) {
	for _, r := range rules {
		text := r.Rule
		switch c := r.Coverage; {
		case c != nil:
			text += fmt.Sprintf("  (hits %d, misses %d)", c.Hits, c.Misses)
		case r.Removing:
			text += "  (being removed; if that has stopped, run backfill tag remove again)"
		case !r.Complete:
			text += "  (not yet applied to all of history)"
		case r.Undecoded:
			text += "  (from before schema 8: misses JSON that is encoded twice until you add it again)"
		}
		p.field("Tag rule", text)
	}
}

func (p *page) verify(r migrate.Report) {
	p.names(r)
	p.verification(r.Verification)
	p.conclusion(r)
}

func (p *page) status(r migrate.Report) {
	p.names(r)
	switch {
	case r.Log == nil:
		p.field("Phase", "no log is installed; start with backfill plan")
	case r.Copy == nil:
		p.field("Phase", "the log is installed, and no table has been migrated into it")
	case r.Bridge != nil:
		p.phase(r)
	default:
		p.phase(r)
		p.field("Copied", fmt.Sprintf("%d of %s", r.Copy.Copied, plural(max(r.Copy.Total, r.Copy.Copied), "row")))
	}
	p.log(r.Log)
	p.bridge(r.Bridge)
	p.mapping(r.Mapping)
	p.members(r.Members)
	p.rules(r.Rules)
	p.consumers(r.Consumers)
	p.conclusion(r)
}

var phases = map[migrate.Phase]string{
	migrate.PhaseCopying:    "copying: the table is the truth, and the log takes no appends",
	migrate.PhaseVerified:   "verified: the table is the truth, and the log takes no appends",
	migrate.PhaseRolledBack: "rolled back: the table is the truth, and the log takes no appends",
	migrate.PhaseBridged:    "bridged: old code writes the table, and the log is open beside it",
	migrate.PhaseCutOver:    "cut over: the log is the truth, and the table refuses writes",
}

func (p *page) verification(v *migrate.Verification) {
	if v == nil {
		return
	}
	if v.Differences == 0 {
		p.field("Verified", plural(v.Rows, "row")+", no differences")
		return
	}
	p.field("Compared", plural(v.Rows, "row")+", "+plural(v.Differences, "difference"))
	p.rows(v.First, v.Differences)
}

func (p *page) log(log *migrate.Log) {
	if log != nil && log.Writable {
		p.field("Positions", fmt.Sprintf("the last is %d, and the next append takes %d", log.Head, log.NextPosition))
	}
}

func (p *page) conclusion(r migrate.Report) {
	p.findings("Warning", r.Warnings)
	p.findings("Problem", r.Problems)
	p.next(r)
}

func (p *page) next(r migrate.Report) {
	if r.Next != "" {
		p.line("")
		p.line("Next: " + r.Next)
	}
}

func (p *page) findings(label string, findings []migrate.Finding) {
	for _, f := range findings {
		p.line("")
		p.line(label + ": " + f.Message)
		p.rows(f.Examples, f.Rows)
		p.line("  To do: " + f.Remedy)
	}
}

func (p *page) rows(shown []migrate.Row, total int64) {
	for _, row := range shown {
		p.line("    " + row.String())
	}
	if more := total - int64(len(shown)); more > 0 {
		p.line(fmt.Sprintf("    and %d more", more))
	}
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
