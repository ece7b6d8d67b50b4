package migrate

import (
	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/rules"
)

// Phase is where a migration stands.
type Phase string

// The phases, in order. The log takes appends in PhaseBridged and PhaseCutOver.
const (
	PhaseNone       Phase = "none"
	PhaseCopying    Phase = "copying"
	PhaseVerified   Phase = "verified"
	PhaseBridged    Phase = "bridged"
	PhaseCutOver    Phase = "cut_over"
	PhaseRolledBack Phase = "rolled_back"
)

// PhaseUnknown is reported by a call that lost the server in the commit of its switch. [Status] tells what happened.
const PhaseUnknown Phase = "unknown"

// Report is what a call found and did. Parts that the call did not reach are nil.
type Report struct {
	Schema string `json:"schema"`
	// Table is the legacy table's qualified SQL name.
	Table string `json:"table,omitempty"`
	// KeptTable is the legacy table's name while a view of the log stands in for it.
	KeptTable string `json:"kept_table,omitempty"`
	Phase     Phase  `json:"phase"`

	Mapping *Mapping `json:"mapping,omitempty"`
	Counts  *Counts  `json:"counts,omitempty"`
	// Members takes the place of those two where the log has several tables.
	Members []Member `json:"members,omitempty"`
	Rules   []Rule   `json:"rules,omitempty"`
	// Removed lists the rules whose removal this call has finished.
	Removed []RemovedRule `json:"removed,omitempty"`
	// Suggestions is set by [SuggestRules].
	Suggestions *Suggestions `json:"suggestions,omitempty"`
	// Switches says how each way to open the log suits the table. It is set by a call that asks for none.
	Switches []Switch `json:"switches,omitempty"`
	// Problems stop the migration. Warnings do not.
	Problems []Finding `json:"problems,omitempty"`
	Warnings []Finding `json:"warnings,omitempty"`

	Copy         *Copy         `json:"copy,omitempty"`
	Verification *Verification `json:"verification,omitempty"`
	// Returned is the number of events that this call's rollback put into the table.
	Returned int64 `json:"returned,omitempty"`
	// PauseMillis is the longest that this call's locks kept writers waiting.
	PauseMillis int64 `json:"pause_ms,omitempty"`
	// SlowestWrite is set by a bridge or a cutover that saw writers at work.
	SlowestWrite *SlowestWrite `json:"slowest_write,omitempty"`
	Log          *Log          `json:"log,omitempty"`
	// Bridge is set while the log is bridged.
	Bridge *BridgeStatus `json:"bridge,omitempty"`

	// Consumers is set by [Status].
	Consumers []consumer.Status `json:"consumers,omitempty"`

	// Tables is set by [FindTables].
	Tables []Candidate `json:"tables,omitempty"`

	// Next is the command to run next, where one is due.
	Next string `json:"next,omitempty"`
}

// Member is one of a log's several tables.
type Member struct {
	// Table is its qualified SQL name.
	Table   string   `json:"table"`
	Mapping *Mapping `json:"mapping"`
	// Counts is set for a table that the log does not have yet, and Verification by [Verify].
	Counts       *Counts       `json:"counts,omitempty"`
	Verification *Verification `json:"verification,omitempty"`
}

// Candidate is a table that looks like an event store.
type Candidate struct {
	// Table is its qualified SQL name.
	Table string `json:"table"`
	// Reason is for people, and Next is the command to run for it.
	Reason string `json:"reason"`
	Next   string `json:"next"`
}

// Switch is a way to open the log.
type Switch struct {
	// Name is "bridge", "cutover" or "cutover --reject-legacy-writes".
	Name        string `json:"name"`
	Suits       bool   `json:"suits"`
	Recommended bool   `json:"recommended"`
	// Reason is for people: what it would mean, or the first thing in its way.
	Reason string `json:"reason"`
}

// BridgeStatus is how far a bridged log is from its table. Warnings have examples of the rows.
type BridgeStatus struct {
	// Backlog counts the writes that wait to be absorbed, and BacklogAgeMillis is how old the first of them is.
	Backlog          int64 `json:"backlog"`
	BacklogAgeMillis int64 `json:"backlog_age_ms"`
	// SetAside counts the rows that the log cannot hold. Changed and Gone count those that it holds as they were.
	SetAside int64 `json:"set_aside"`
	Changed  int64 `json:"changed"`
	Gone     int64 `json:"gone"`
}

// Counts describes the legacy rows that the mapping selects.
type Counts struct {
	Rows    int64 `json:"rows"`
	Streams int64 `json:"streams"`
	// FirstVersion is the version that a new stream's first event takes: 0 or 1.
	FirstVersion int64 `json:"first_version"`
}

// Rule is a tag rule.
type Rule struct {
	Rule string `json:"rule"`
	// Complete means that the log has the rule, and that it has been applied to all of history.
	Complete bool `json:"complete"`
	// Coverage is set by [Plan], and by the call that applies the rule to history.
	Coverage *Coverage `json:"coverage,omitempty"`
	// Removing means that the rule has been stopped, and that [RemoveRules] has yet to take back some of its tags.
	Removing bool `json:"removing,omitempty"`
	// Undecoded means that the rule is from before schema 8, and misses JSON that is encoded twice until it is
	// added again.
	Undecoded bool `json:"undecoded,omitempty"`
}

// RemovedRule is a tag rule that has left the log.
type RemovedRule struct {
	Rule string `json:"rule"`
	// Tags counts those that this call took back.
	Tags int64 `json:"tags"`
}

// Coverage counts the events of a rule's type to which it gives a tag, and those to which it gives none.
type Coverage struct {
	Hits   int64 `json:"hits"`
	Misses int64 `json:"misses"`
}

// Copy is the progress of the copy, over all runs.
type Copy struct {
	Copied int64 `json:"copied"`
	// Total is the number of legacy rows when they were last counted.
	Total int64 `json:"total"`
}

// Verification is the result of comparing the table with the log.
type Verification struct {
	// Rows is the number of legacy rows compared.
	Rows        int64 `json:"rows"`
	Differences int64 `json:"differences"`
	// First holds the first few differences.
	First []Row `json:"first,omitempty"`
}

// Log describes the log itself.
type Log struct {
	Head     int64 `json:"head"`
	Writable bool  `json:"writable"`
	// NextPosition is the position that the next append takes. It is 0 while the log is not writable.
	NextPosition int64 `json:"next_position,omitempty"`
}

// Finding is one kind of problem or warning.
type Finding struct {
	// Code is stable, for programs. Message and Remedy are for people.
	Code    string `json:"code"`
	Message string `json:"message"`
	Remedy  string `json:"remedy"`
	// Rows is how many rows it concerns, and Examples are the first few.
	Rows     int64 `json:"rows,omitempty"`
	Examples []Row `json:"examples,omitempty"`
	// Choices, for the code "unmapped_" and a [Field], are values to give it in [Config.Map], the likeliest first.
	Choices []string `json:"choices,omitempty"`
}

// Row points to a legacy row or an event. A nil field is NULL or unmapped.
type Row struct {
	// Stream is cut short where it is over the limit for a stream id.
	Stream   *string `json:"stream"`
	Version  *int64  `json:"version"`
	Position *int64  `json:"position"`
	Detail   string  `json:"detail,omitempty"`
}

// String describes the row in one line that is safe to print.
func (r Row) String() string { return finding.Row(r).String() }

// The layers have types of their own, so that they can change while these stay.

func exportFindings(found []finding.Finding) (all []Finding) {
	for _, f := range found {
		all = append(all, Finding{f.Code, f.Message, f.Remedy, f.Rows, exportRows(f.Examples), f.Choices})
	}
	return all
}

func exportRows(rows []finding.Row) (all []Row) {
	for _, r := range rows {
		all = append(all, Row(r))
	}
	return all
}

func exportComparison(c *finding.Comparison) *Verification {
	if c == nil {
		return nil
	}
	return &Verification{c.Rows, c.Differences, exportRows(c.First)}
}

func exportRules(set rules.Set) (all []Rule) {
	for _, r := range set {
		if !r.Removing || !r.Complete {
			all = append(all, Rule{r.Text, r.Complete, (*Coverage)(r.Coverage), r.Removing, r.Undecoded()})
		}
	}
	return all
}

func phaseOf(st *mirror.State) Phase {
	switch {
	case st == nil:
		return PhaseNone
	case st.CutOver:
		return PhaseCutOver
	case st.Switch == bridge.Kind:
		return PhaseBridged
	case st.RolledBack:
		return PhaseRolledBack
	case st.Verified:
		return PhaseVerified
	}
	return PhaseCopying
}
