package dcb_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestWideQueryIsTheUnionOfItsItems(t *testing.T) {
	_, log := logtest.New(t)
	random := rand.New(rand.NewPCG(3, 3))
	events := make([]dcb.Event, 3000)
	// Some tags are spread over the log, and some stand together.
	tag := func(i int) string {
		kinds := []string{fmt.Sprint("run", i/100), fmt.Sprint("any", random.IntN(40)), fmt.Sprint("odd", i%2)}
		return kinds[random.IntN(3)]
	}
	for i := range events {
		events[i] = dcb.Event{Type: fmt.Sprint("T", random.IntN(9)), Tags: []string{tag(i), tag(i), tag(i)}}
	}
	logtest.Append(t, log, events)

	for range 60 {
		query := make(dcb.Query, 2+random.IntN(1<<random.IntN(7)))
		for i := range query {
			for range (1 + random.IntN(8)) / 3 {
				query[i].Tags = append(query[i].Tags, tag(random.IntN(4000)))
			}
			if len(query[i].Tags) == 0 || random.IntN(3) == 0 {
				query[i].Types = []string{fmt.Sprint("T", random.IntN(40))}
			}
		}
		after, before, limit := random.IntN(1000), 2000+random.IntN(2000), 1<<random.IntN(13)
		var want []dcb.Position
		for i, e := range events {
			matches := func(item dcb.Item) bool {
				return (item.Types == nil || item.Types[0] == e.Type) &&
					!slices.ContainsFunc(item.Tags, func(tag string) bool { return !slices.Contains(e.Tags, tag) })
			}
			if i+1 > after && i+1 < before && slices.ContainsFunc(query, matches) {
				want = append(want, dcb.Position(i+1))
			}
		}
		options := []dcb.ReadOption{dcb.After(dcb.Position(after)), dcb.Before(dcb.Position(before)), dcb.Limit(limit)}
		pgtest.Equal(t, positions(t, log.Read(t.Context(), query, options...)), want[:min(limit, len(want))])
		slices.Reverse(want)
		pgtest.Equal(t, positions(t, log.Read(t.Context(), query, append(options, dcb.Backwards())...)),
			want[:min(limit, len(want))])
	}
}

func TestACostlyItemIsSearchedOnlyAsFarAsThePage(t *testing.T) {
	db, log := logtest.New(t)
	events := make([]dcb.Event, 20_000)
	for i := range events {
		events[i] = dcb.Event{Type: "E", Tags: []string{fmt.Sprint("half:", i%2)}}
	}
	logtest.Append(t, log, events)
	const page = `SELECT count(*) FROM dcb.read_page('{"{}", "{}"}', ARRAY[%s, %s], 0, 30000, NULL, 100, 1000,
		false, false, false)`
	const costly, cheap = `'{half:0, half:1}'`, `'{half:0}'`
	for _, sql := range []string{fmt.Sprintf(page, costly, cheap), fmt.Sprintf(page, cheap, costly)} {
		// Searching it to the end touches over 40,000.
		if touched := db.Buffers(sql); touched > 4000 {
			t.Errorf("%s touched %d buffers", sql, touched)
		}
	}
}
