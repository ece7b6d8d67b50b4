package dcb

import (
	"fmt"
	"slices"

	"github.com/tributary/tributary/internal/stream"
)

// answer is the result of the SQL function append_group, which documents the fields. Times are in seconds.
type answer struct {
	Verdicts         []verdict `json:"verdicts"`
	GateWait         float64   `json:"gate_wait"`
	StatementTimeout float64   `json:"statement_timeout"`
}

type verdict struct {
	Outcome   outcome  `json:"outcome"`
	At        Position `json:"at"`
	Culprit   int      `json:"culprit"`
	Versions  []int64  `json:"versions"`
	Positions []int64  `json:"positions"`
}

type outcome string

const (
	stored          outcome = "stored"
	conditionFailed outcome = "condition"
	beyondHead      outcome = "ahead"
	versionDiffers  outcome = "version"
	idsTaken        outcome = "ids"
	tagging         outcome = "tagging"
	logClosed       outcome = "closed"
	logBehind       outcome = "behind"
)

// judged turns a refusal into an error.
func (s *shared) judged(r *request, v verdict) (verdict, error) {
	if v.Outcome == stored {
		return v, nil
	}
	return verdict{}, s.refusal(r, v)
}

func (s *shared) refusal(r *request, v verdict) error {
	switch v.Outcome {
	case conditionFailed:
		return fmt.Errorf("%w: the event at position %d matches the condition, which allows none after position %d; "+
			"read again and retry", ErrConflict, v.At, r.items[v.Culprit].after)
	case beyondHead:
		return fmt.Errorf("%w: the condition rests on a read up to position %d, but the log ends at %d, "+
			"as it may after a restore; read again and retry", ErrConflict, r.items[v.Culprit].after, v.At)
	case versionDiffers:
		want := r.expected[v.Culprit]
		return &VersionError{Tag: want.Tag, Expected: want.Version, Actual: int64(v.At)}
	case idsTaken:
		return fmt.Errorf("%w: the event at position %d has one of these ids, but this is no repeat of its append; "+
			"repeat that append whole, or give new events new ids", ErrDuplicateID, v.At)
	case tagging:
		return tagIncomplete("the tags " + arrayLiteral(r.items[v.Culprit].Tags))
	case logClosed:
		return fmt.Errorf("%w: schema %q is a copy of a legacy table that is the truth; "+
			"write to that table until backfill bridge or backfill cutover has run", ErrNotCutOver, s.schema)
	case logBehind:
		return errBehind
	default:
		return fmt.Errorf("%w: the database answered %q; upgrade Tributary", ErrSchema, v.Outcome)
	}
}

// mayYetPass reports a refusal that could be lifted later. Any other is final for a delayed twin too.
func (v verdict) mayYetPass(r *request) bool {
	if v.Outcome != versionDiffers {
		return slices.Contains([]outcome{logClosed, logBehind, tagging, beyondHead}, v.Outcome)
	}
	want := r.expected[v.Culprit].Version
	return want == stream.Exists || want > int64(v.At)
}
