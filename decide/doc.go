// Package decide makes decisions on a DCB log, from typed events and small projections.
//
// An event is a struct that implements [Event]. A [Projection] folds the events with some tags into a
// value: see [Fold], [Count], [Exists] and [Last]. [New] combines projections and a function into a
// [Decision], and [Run] reads what they need, decides, and appends on the condition that nothing they
// read has changed. [Execute] also tells what it appended. An event whose type has had other names is [Renamed].
// Package decidetest tests a Decision without a database.
package decide
