// Package migrate moves a table of aggregate streams onto a DCB log. The backfill command is built on it.
//
// [Plan] looks, [Run] copies and verifies, [Bridge] opens the log beside the table, [Cutover] makes the log alone
// the truth, and [Rollback] the table again. Each call works while the application runs, and can be interrupted and
// made again. None deletes a legacy row, and only [Redact] changes one.
//
// Each returns a [Report] of what it learned, also when it fails. Each works on one connection, which
// it takes out of the pool and closes, so it needs a direct connection: see [Config.SessionPooler].
package migrate

import "github.com/tributary/tributary/migrate/internal/finding"

// Progress is how far one step has come.
type Progress struct {
	// Step is a few words for people, such as "copying".
	Step string
	// Done and Total count rows. Total is 0 for a step whose end is not known.
	Done, Total int64
}

// Test for these with [errors.Is].
var (
	// ErrUsage means that the Config is wrong, or that the call comes out of order.
	ErrUsage = finding.ErrUsage
	// ErrRefused means that the table or the log is not fit to migrate. The Report lists the problems.
	ErrRefused = finding.ErrRefused
	// ErrDiffers means that the log is not a faithful copy of the table.
	ErrDiffers = finding.ErrDiffers
	// ErrBusy means that another backfill or a long transaction is in the way. Try again later.
	ErrBusy = finding.ErrBusy
)
