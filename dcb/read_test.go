package dcb_test

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func readError(events iter.Seq2[dcb.Recorded, error]) error {
	for _, err := range events {
		if err != nil {
			return err
		}
	}
	return nil
}

func positions(t *testing.T, events iter.Seq2[dcb.Recorded, error]) (all []dcb.Position) {
	t.Helper()
	for _, e := range pgtest.Collect(t, events) {
		all = append(all, e.Position)
	}
	return all
}

// The event at position p has the tag "by<d>" for each divisor d, and the type "T<p mod 4>".
func divisorEvents(n int) []dcb.Event {
	events := make([]dcb.Event, n)
	for i := range events {
		events[i].Type = fmt.Sprint("T", (i+1)%4)
		for _, d := range []int{1, 2, 3, 1000} {
			if (i+1)%d == 0 {
				events[i].Tags = append(events[i].Tags, fmt.Sprint("by", d))
			}
		}
	}
	return events
}

func TestReadsAcrossPages(t *testing.T) {
	const size = 7000
	_, log := logtest.New(t)
	logtest.Append(t, log, divisorEvents(size))
	for name, c := range map[string]struct {
		query dcb.Query
		match func(p dcb.Position) bool
	}{
		"all": {dcb.All(), func(dcb.Position) bool { return true }},
		"two types": {dcb.Query{{Types: []string{"T1", "T3", "T1"}}},
			func(p dcb.Position) bool { return p%2 == 1 }},
		"two hot tags": {tagged("by2", "by3"), func(p dcb.Position) bool { return p%6 == 0 }},
		"hot and rare": {tagged("by1", "by1000"), func(p dcb.Position) bool { return p%1000 == 0 }},
		"tag and type": {dcb.Query{{Tags: []string{"by3"}, Types: []string{"T0"}}},
			func(p dcb.Position) bool { return p%12 == 0 }},
		"never together": {dcb.Query{{Tags: []string{"by2"}, Types: []string{"T1"}}},
			func(dcb.Position) bool { return false }},
		"overlapping items": {
			dcb.Query{{Tags: []string{"by2"}}, {Tags: []string{"by1000"}}, {Tags: []string{"by3"}}},
			func(p dcb.Position) bool { return p%2 == 0 || p%3 == 0 },
		},
	} {
		t.Run(name, func(t *testing.T) {
			var want []dcb.Position
			for p := dcb.Position(13); p < size-4; p++ {
				if c.match(p) {
					want = append(want, p)
				}
			}
			options := []dcb.ReadOption{dcb.After(12), dcb.Before(size - 4)}
			for range 2 {
				pgtest.Equal(t, positions(t, log.Read(t.Context(), c.query, options...)), want)
				pgtest.Equal(t, positions(t, log.Read(t.Context(), c.query, append(options, dcb.Limit(300))...)),
					want[:min(300, len(want))])
				slices.Reverse(want)
				options = append(options, dcb.Backwards())
			}
		})
	}
}

func TestExtremeBounds(t *testing.T) {
	_, log := logtest.New(t)
	logtest.Append(t, log, logtest.Numbered(2))
	pgtest.Equal(t, positions(t, log.Read(t.Context(), dcb.All(), dcb.After(math.MinInt64))), []dcb.Position{1, 2})
	pgtest.Equal(t, positions(t, log.Read(t.Context(), dcb.All(), dcb.After(math.MaxInt64))), nil)
	pgtest.Equal(t, positions(t, log.Read(t.Context(), dcb.All(), dcb.Before(math.MinInt64), dcb.Backwards())), nil)
}

func TestReadStopsAtItsHeadAndHoldsNoConnection(t *testing.T) {
	db, _ := logtest.New(t)
	log := logtest.Open(t, db.NewPool("pool_max_conns", "1"))
	logtest.Append(t, log, logtest.Numbered(600))
	events, seen := log.Read(t.Context(), dcb.All()), 0
	for _, err := range events {
		pgtest.Must(t, err)
		if seen++; seen%100 == 1 {
			logtest.Append(t, log, logtest.Events("Later"))
		}
	}
	pgtest.Equal(t, seen, 600)
	pgtest.Equal(t, len(positions(t, events)), 606)
	head, err := log.Head(t.Context())
	pgtest.Must(t, err)
	pgtest.Equal(t, head, 606)
}

func TestLargePayloadsComeAFewAtATime(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log,
		slices.Repeat([]dcb.Event{{Type: "Big", Tags: []string{"stream:s"}, Data: make([]byte, 3<<20)}}, 7))
	logtest.Append(t, log, logtest.Numbered(300, "stream:s"))
	logtest.Append(t, log, []dcb.Event{{Type: "Huge", Tags: []string{"stream:s"}, Metadata: make([]byte, 17<<20)}})

	for _, options := range [][]dcb.ReadOption{nil, {dcb.Backwards()}, {dcb.FromVersion(0)}} {
		// The bytes of each page, which a new use of the pool tells from the one before.
		pages, events, total := map[int64]int{}, 0, 0
		for e, err := range log.Read(t.Context(), tagged("stream:s"), options...) {
			pgtest.Must(t, err)
			if events, total = events+1, total+len(e.Data)+len(e.Metadata); e.Type != "Huge" {
				pages[db.Pool.Stat().AcquireCount()] += len(e.Data)
			}
		}
		pgtest.Equal(t, []int{events, total}, []int{308, 7*3<<20 + 790 + 17<<20})
		pgtest.Equal(t, slices.Max(slices.Collect(maps.Values(pages))) <= 16<<20, true)
	}
}

func TestCancelledReadSaysSo(t *testing.T) {
	_, log := logtest.New(t)
	logtest.Append(t, log, logtest.Numbered(3))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var errs []error
	for _, err := range log.Read(ctx, dcb.All()) {
		errs = append(errs, err)
		cancel()
	}
	pgtest.Equal(t, len(errs), 2)
	pgtest.Fails(t, errs[1], context.Canceled)
}
