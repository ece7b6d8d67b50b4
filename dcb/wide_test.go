package dcb_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestWideQueryIsTheUnionOfItsItems(t *testing.T) {
	db, log := logtest.New(t)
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

	for range 80 {
		query := make(dcb.Query, 1+random.IntN(1<<random.IntN(7)))
		for i := range query {
			for range (1 + random.IntN(8)) / 3 {
				query[i].Tags = append(query[i].Tags, tag(random.IntN(4000)))
			}
			if i > 0 && random.IntN(3) == 0 {
				query[i].Tags = slices.Clone(query[random.IntN(i)].Tags)
				slices.Reverse(query[i].Tags)
			}
			if len(query[i].Tags) == 0 || random.IntN(2) == 0 {
				for range 1 << random.IntN(6) {
					query[i].Types = append(query[i].Types, fmt.Sprint("T", random.IntN(100)))
				}
			}
		}
		after, before, limit := random.IntN(1000), 2000+random.IntN(2000), 1<<random.IntN(13)
		var want []dcb.Position
		for i, e := range events {
			matches := func(item dcb.Item) bool {
				return (item.Types == nil || slices.Contains(item.Types, e.Type)) &&
					!slices.ContainsFunc(item.Tags, func(tag string) bool { return !slices.Contains(e.Tags, tag) })
			}
			if i+1 > after && i+1 < before && slices.ContainsFunc(query, matches) {
				want = append(want, dcb.Position(i+1))
			}
		}
		options := []dcb.ReadOption{dcb.After(dcb.Position(after)), dcb.Before(dcb.Position(before)), dcb.Limit(limit)}
		pgtest.Equal(t, positions(t, log.Read(t.Context(), query, options...)), want[:min(limit, len(want))])
		var bySQL []dcb.Position
		const read = `SELECT array_agg(position) FROM dcb.read_events($1::text, $2, $3)`
		pgtest.Must(t, db.Pool.QueryRow(t.Context(), read, asJSON(t, query), after, before).Scan(&bySQL))
		pgtest.Equal(t, bySQL, want)
		slices.Reverse(want)
		pgtest.Equal(t, positions(t, log.Read(t.Context(), query, append(options, dcb.Backwards())...)),
			want[:min(limit, len(want))])
	}
}

func asJSON(t *testing.T, query dcb.Query) string {
	t.Helper()
	text, err := json.Marshal(query)
	pgtest.Must(t, err)
	return strings.NewReplacer(`"Types"`, `"types"`, `"Tags"`, `"tags"`).Replace(string(text))
}

func TestOverlapAndManyTypesAreNotPaidForAgain(t *testing.T) {
	db, log := logtest.New(t)
	events, types := make([]dcb.Event, 20_000), make([]string, 100)
	for i := range events {
		types[i%100] = fmt.Sprint("T", i%100)
		events[i] = dcb.Event{Type: types[i%100], Tags: []string{fmt.Sprint("half:", i%2)}}
	}
	logtest.Append(t, log, events)
	// within fails if some work takes more entries from the log's indexes.
	within := func(name string, most int64, work func(*dcb.Store, pgx.Tx) error) {
		const taken = `SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint
			FROM pg_class WHERE relnamespace = 'dcb'::regnamespace AND relkind = 'i'`
		var before, after int64
		tx := db.Hold(`SELECT 1`)
		pgtest.Must(t, errors.Join(tx.QueryRow(t.Context(), taken).Scan(&before), work(log.WithTx(tx), tx),
			tx.QueryRow(t.Context(), taken).Scan(&after), tx.Rollback(t.Context())))
		if after == before || after-before > most {
			t.Errorf("%s took %d entries; want at most %d", name, after-before, most)
		}
	}

	// The type and the tag are common, and never together.
	overlapping := make(dcb.Query, 50)
	for i := range overlapping {
		overlapping[i] = dcb.Item{Types: []string{"T1", fmt.Sprint("Absent", i)}, Tags: []string{"half:0"}}
	}
	within("a condition", 10_000, func(log *dcb.Store, _ pgx.Tx) error {
		_, err := log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: overlapping})
		return err
	})
	within("a condition in SQL", 10_000, func(_ *dcb.Store, tx pgx.Tx) error {
		_, err := tx.Exec(t.Context(), `SELECT dcb.append_events('[{"type": "E"}]'::text, $1::text)`,
			asJSON(t, overlapping))
		return err
	})
	for _, options := range [][]dcb.ReadOption{{dcb.Limit(200)}, {dcb.Limit(200), dcb.Backwards()}} {
		within("a page of many types", 2500, func(log *dcb.Store, _ pgx.Tx) error {
			pgtest.Equal(t, len(positions(t, log.Read(t.Context(), dcb.Query{{Types: types}}, options...))), 200)
			return nil
		})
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
