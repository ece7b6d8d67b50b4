package dcb_test

import (
	"iter"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestFollowersEndWhenTheLogLosesWhatTheyRead(t *testing.T) {
	// The log has grown back to less than it had, to as much, and to more.
	for _, regrown := range []int{5, 10, 15} {
		db, log := logtest.New(t)
		logtest.Append(t, log, logtest.Numbered(10))
		lost := withIDs(logtest.Numbered(15))
		logtest.Append(t, log, lost[:10])
		sub := logtest.Subscribe(t, log, dcb.All(), 19)
		pgtest.Equal(t, sub.Next(), 20)
		nextHead, stop := iter.Pull2(log.Watch(soon(t)))
		t.Cleanup(stop)
		head, _, _ := nextHead()
		pgtest.Equal(t, head, 20)

		logtest.Rewind(db, 10, "")
		// Even the same ids at the same positions are another history.
		logtest.Append(t, log, lost[:regrown])
		pgtest.Fails(t, sub.Err(), dcb.ErrHistoryChanged, "restored", "at 20")
		_, err, _ := nextHead()
		pgtest.Fails(t, err, dcb.ErrHistoryChanged)
	}
}

func TestSubscriptionGoesOnIfTheRestoreKeptWhatItRead(t *testing.T) {
	db, log := logtest.New(t)
	sub := logtest.Subscribe(t, log, dcb.All(), 0)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("Kept")), sub.Next())
	logtest.Append(t, log, logtest.Numbered(5))
	logtest.Rewind(db, 1, "")
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("New")), sub.Next())
}

func TestSubscriptionCannotBeginBeyondTheLog(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Numbered(10))
	pgtest.Fails(t, readError(log.Subscribe(soon(t), dcb.All(), 11)), dcb.ErrHistoryChanged, "checkpoint 11")

	// A legacy table's sequence may have given out more than its rows show.
	db.Exec(`UPDATE dcb.store SET position_floor = 11`)
	sub := logtest.Subscribe(t, log, dcb.All(), 11)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), sub.Next())
}

func TestReadNeverJoinsTwoHistories(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Numbered(1100))
	var failure error
	for e, err := range log.Read(t.Context(), dcb.All()) {
		if failure = err; e.Position == 1 {
			logtest.Rewind(db, 10, "")
			logtest.Append(t, log, logtest.Numbered(1100))
		}
	}
	pgtest.Fails(t, failure, dcb.ErrHistoryChanged)
}

func TestConditionBeyondTheHeadIsAConflict(t *testing.T) {
	db, log := logtest.New(t)
	head := logtest.Append(t, log, logtest.Numbered(3))
	tx := db.Hold(`SELECT`)
	for _, query := range []dcb.Query{tagged("t"), {{Types: []string{"T"}}}, dcb.All()} {
		for _, log := range []*dcb.Store{log, log.WithTx(tx)} {
			_, err := log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: query, After: head + 1})
			pgtest.Fails(t, err, dcb.ErrConflict, "position 4", "ends at 3")
		}
	}

	// An earlier append of the same group does not make the position one that was read.
	l := newLineup(t, db)
	first := l.add(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: tagged("t"), After: head})
	second := l.add(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: tagged("t"), After: head + 1})
	l.run()
	pgtest.Must(t, first.err)
	pgtest.Fails(t, second.err, dcb.ErrConflict)
}
