// Package migrate moves a table of aggregate streams onto a DCB log. The backfill command is built on it.
//
// [Plan] looks, [Run] copies and verifies, [Cutover] makes the log the truth, and [Rollback] the table
// again. Only one of the two takes writes at any time. Each call works while the application runs, and
// can be interrupted and made again. None deletes or changes a legacy row.
//
// Each returns a [Report] of what it learned, also when it fails. Each works on one connection, which
// it takes out of the pool and closes, so it needs a direct connection: see [Config.SessionPooler].
package migrate

import (
	"errors"
	"time"
)

// Config names a legacy table and says how to read it. After the first [Run] the mapping is stored,
// and Table and Schema are enough.
type Config struct {
	// Table is [SCHEMA.]NAME, quoted as in SQL.
	Table string
	// Schema holds the log. The default is "dcb".
	Schema string

	// Preset names one of [Presets], or "none". By default the table's columns decide.
	Preset string
	// Map gives SQL expressions for fields, in place of those found. "NULL" says that there is none.
	Map map[Field]string
	// Where is an SQL condition on the rows to migrate.
	Where string
	// Renumber gives events new positions, where the old ones cannot be kept. See [Checkpoint].
	Renumber bool
	// TimeZone is the zone of times that have none, such as "Europe/Berlin". The default is UTC.
	TimeZone string
	// FirstVersion is 0 or 1. If it is nil, the table's lowest version decides.
	FirstVersion *int64
	// Tags are rules such as "customer=$.customerId", to add to those that the log has. See [AddRules].
	Tags []string

	// Restart makes Run discard an earlier copy and its mapping. It is refused after cutover.
	Restart bool
	// Cutover makes Run go on to cut over.
	Cutover bool
	// Follow makes Run go on copying until its context ends or a cutover takes over. Neither is an error.
	Follow bool
	// RejectLegacyWrites makes a cutover leave the table in place, refusing writes, instead of a view that takes them.
	RejectLegacyWrites bool
	// LeaveInLog lets a rollback go ahead without the events that the table cannot hold.
	LeaveInLog bool

	// SessionPooler vouches that a pooler or proxy in between gives each client a session of its own.
	// Without it, a call that finds one fails with [ErrUsage].
	SessionPooler bool
	// MaxRate bounds the rows copied or tagged in a second. Zero is no bound.
	MaxRate int
	// BatchSize is the number of rows copied in one transaction. The default is 10,000.
	BatchSize int
	// LockTimeout bounds one wait for a lock that holds up writers. The default is 100 milliseconds.
	LockTimeout time.Duration
	// LockAttempts bounds the number of such waits. The default is 20.
	LockAttempts int
	// Progress, if set, is called on the caller's goroutine as the work advances.
	Progress func(Progress)
}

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
	ErrUsage = errors.New("wrong usage")
	// ErrRefused means that the table or the log is not fit to migrate. The Report lists the problems.
	ErrRefused = errors.New("refused")
	// ErrDiffers means that the log is not a faithful copy of the table.
	ErrDiffers = errors.New("the log and the table differ")
	// ErrBusy means that another backfill or a long transaction is in the way. Try again later.
	ErrBusy = errors.New("busy")
)
