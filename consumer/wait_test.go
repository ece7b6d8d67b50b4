package consumer_test

import (
	"context"
	"testing"
	"time"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestWaitForNeedsOnlyTheEventsThatMatch(t *testing.T) {
	t.Parallel()
	db, log := setUp(t)
	wait := func(query dcb.Query, p dcb.Position, patience time.Duration) error {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		return consumer.WaitFor(ctx, db.Pool, log, "model", query, p)
	}
	timesOut := func(query dcb.Query, p dcb.Position, standing string) {
		t.Helper()
		pgtest.Fails(t, wait(query, p, time.Second), context.DeadlineExceeded, standing)
	}
	pgtest.Fails(t, wait(nil, 1, time.Minute), dcb.ErrInvalid)
	timesOut(numbered, 0, "no consumer of that name")

	// Its checkpoint stays at 1, before two events that are not for it and one that it fails on.
	logtest.Append(t, log, []dcb.Event{{Type: "Numbered"}, {Type: "Other"}, {Type: "Other"}, {Type: "Numbered"}})
	pgtest.Fails(t, run(t, db.Pool, log, failAt(errPoison, 4), consumer.WithAttempts(1)), errPoison)
	pgtest.Must(t, wait(numbered, 3, time.Minute))
	timesOut(dcb.All(), 3, "it is at position 1")
	timesOut(numbered, 4, "poison")

	// A position that the log has yet to give.
	done := make(chan error)
	go func() { done <- wait(numbered, 6, time.Minute) }()
	start(t, db.Pool, record(""))
	reaches(t, db, 4)
	logtest.Append(t, log, []dcb.Event{{Type: "Numbered"}, {Type: "Other"}})
	pgtest.Must(t, <-done)
	pgtest.Equal(t, model(db), "1 4 5")
}

func TestWaitForIsNotSatisfiedByARefusedStart(t *testing.T) {
	t.Parallel()
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(1))
	pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	pgtest.Fails(t, consumer.WaitFor(ctx, db.Pool, log, "model", numbered, 1), context.DeadlineExceeded, "StartAfter")
}
