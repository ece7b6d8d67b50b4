package streams_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

func TestUpdateLosesNoIncrement(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`UPDATE dcb.store SET first_version = 1`)
	store := streams.New(log)
	// Each conflict means that another racer has finished, so 16 attempts are always enough.
	errs := logtest.Race(16, func(int) error {
		_, err := store.Update(t.Context(), "counter", func(history []streams.Recorded) ([]dcb.Event, error) {
			return []dcb.Event{{Type: "Counted", Data: fmt.Append(nil, len(history)+1)}}, nil
		}, streams.WithAttempts(16))
		return err
	})
	pgtest.Must(t, errors.Join(errs...))
	events, err := store.ReadStream(t.Context(), "counter", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(events), 16)
	for _, e := range events {
		pgtest.Equal(t, string(e.Data), fmt.Sprint(e.Version))
	}
}

func TestUpdateIsBounded(t *testing.T) {
	_, log := logtest.New(t)
	var seen []int
	_, err := streams.New(log).Update(t.Context(), "s", func(history []streams.Recorded) ([]dcb.Event, error) {
		seen = append(seen, len(history))
		logtest.Append(t, log, logtest.Events("Rival", streams.Tag("s")))
		return logtest.Events("Mine"), nil
	}, streams.WithAttempts(3))
	conflict(t, err, streams.ConflictError{StreamID: "s", Expected: 1, Actual: 2})
	pgtest.Equal(t, seen, []int{0, 1, 2})
}

func TestUpdateWithNothingToAppend(t *testing.T) {
	_, log := logtest.New(t)
	store, calls := streams.New(log), 0
	refusal := fmt.Errorf("the business says no: %w", dcb.ErrConflict)
	_, err := store.Update(t.Context(), "s", func([]streams.Recorded) ([]dcb.Event, error) {
		calls++
		return logtest.Events("E"), refusal
	})
	pgtest.Fails(t, err, refusal)
	pgtest.Equal(t, calls, 1)

	nothing := func([]streams.Recorded) ([]dcb.Event, error) { return nil, nil }
	for _, want := range []streams.Result{{Version: -1}, {Version: 0, Position: 1}} {
		result, err := store.Update(t.Context(), "s", nothing)
		pgtest.Must(t, err)
		pgtest.Equal(t, result, want)
		logtest.Append(t, log, logtest.Events("E", streams.Tag("s")))
	}
	_, err = store.Update(t.Context(), "s", nothing, streams.WithAttempts(0))
	pgtest.Fails(t, err, dcb.ErrInvalid)
}

func TestUpdateOfAnEmptyStreamInALogThatCountsFromOne(t *testing.T) {
	db, log := logtest.New(t)
	db.Exec(`UPDATE dcb.store SET first_version = 1`)
	result, err := streams.New(log).Update(t.Context(), "s", func([]streams.Recorded) ([]dcb.Event, error) {
		logtest.Append(t, log, logtest.Events("Rival", streams.Tag("s")))
		return nil, nil
	})
	pgtest.Must(t, err)
	pgtest.Equal(t, result, streams.Result{Version: 0})
}

func TestUnknownOutcomeOfAnUpdateCanBeRepeated(t *testing.T) {
	db, healthy := logtest.New(t)
	pool, link := db.NewFaultyPool()
	store := streams.New(logtest.Open(t, pool, dcb.WithGateTimeout(time.Second)))
	_, err := store.Update(t.Context(), "s", func([]streams.Recorded) ([]dcb.Event, error) {
		link.DropCommits.Store(1)
		link.Down.Store(true)
		return logtest.Numbered(2), nil
	})
	unknown := logtest.Unknown(t, err)
	link.Down.Store(false)
	position, err := unknown.Repeat(t.Context())
	pgtest.Must(t, err)
	all := logtest.All(t, healthy)
	pgtest.Equal(t, []int{int(position), len(all)}, []int{2, 2})
	pgtest.Equal(t, all[1].ID, unknown.IDs[1])
}
