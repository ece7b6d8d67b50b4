// Package dcb is an event log on PostgreSQL with Dynamic Consistency Boundaries.
//
// Install the schema with package migrations, then [Open] a [Store] and share it.
//
// To make a decision, [Store.Read] the events that a [Query] matches, and note the last position.
// Then [Store.Append] with a [Condition] of that query and that position. The append fails with
// [ErrConflict] exactly when a matching event has arrived since: read and decide again.
//
// To be able to repeat an append, give its events ids. The same ids return the first result.
// To add correlation or trace ids to every append, open the Store [WithMetadata].
//
// To follow the log, [Store.Subscribe]. To append in a transaction of your own, use [Store.WithTx].
// Packages decide and consumer build decisions and read models on these.
//
// A tag that begins with "stream:" names a stream, and each event with it takes the stream's next
// version. Package streams builds on that, through [Store.AppendVersioned], [Store.Version] and
// [FromVersion].
package dcb
