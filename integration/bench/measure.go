package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// An op does one piece of work, and returns how many events it stored or read.
type op func(context.Context) (int, error)

// side is one way of doing a row's work.
type side struct {
	// worker returns the op of one worker, which has its state to itself.
	worker func(i int) op
	// stored is SQL for the number of events that the side holds, or "" if it only reads.
	stored string
	// beside, if any, runs through each of the side's turns.
	beside companion
}

// A companion starts some work, and returns what ends it. That is told how many events the turn stored.
type companion func(context.Context) (finish func(stored int64) error)

type result struct {
	perSecond float64
	p50, p99  time.Duration
}

func (r result) String() string {
	return fmt.Sprintf("%.0f | %.2f | %.2f", r.perSecond, r.p50.Seconds()*1000, r.p99.Seconds()*1000)
}

func heading(base, ours string) {
	fmt.Printf("\n| Work | Ratio | %s, events/s | p50 ms | p99 ms | %s, events/s | p50 ms | p99 ms |\n"+
		"|---|--:|--:|--:|--:|--:|--:|--:|\n", ours, base)
}

// compare gives the sides turns, after one each to warm up, and prints the median of the rounds' ratios.
func (b *bench) compare(ctx context.Context, name string, workers int, base, ours side) {
	if b.err != nil || !b.wanted.MatchString(name) {
		return
	}
	var (
		ratios  []float64
		results [2][]result
	)
	for round := range *rounds + 1 {
		var pair [2]result
		for _, i := range []int{round % 2, 1 - round%2} {
			pair[i] = b.turn(ctx, workers, []side{base, ours}[i])
		}
		if round > 0 {
			ratios = append(ratios, pair[1].perSecond/pair[0].perSecond)
			results[0], results[1] = append(results[0], pair[0]), append(results[1], pair[1])
		}
	}
	if b.err == nil {
		fmt.Printf("| %s | %.2f | %v | %v |\n", name, quantile(ratios, 0.5), medians(results[1]), medians(results[0]))
	}
}

// turn also checks that the side stored as many events as it acknowledged.
func (b *bench) turn(ctx context.Context, workers int, s side) result {
	before := b.number(ctx, cmp.Or(s.stored, "SELECT 0"))
	var (
		wg        sync.WaitGroup
		mu        sync.Mutex
		latencies []time.Duration
		done      int64
		failure   error
	)
	finish := func(int64) error { return nil }
	if s.beside != nil {
		finish = s.beside(ctx)
	}
	start := time.Now()
	for i := range workers {
		work := s.worker(i)
		wg.Go(func() {
			for began := time.Now(); began.Sub(start) < *turn; began = time.Now() {
				n, err := work(ctx)
				took := time.Since(began)
				mu.Lock()
				latencies, done, failure = append(latencies, took), done+int64(n), errors.Join(failure, err)
				mu.Unlock()
				if err != nil {
					return
				}
			}
		})
	}
	wg.Wait()
	elapsed := time.Since(start)
	if b.check(errors.Join(failure, finish(done))) && s.stored != "" {
		if stored := b.number(ctx, s.stored) - before; stored != done {
			b.check(fmt.Errorf("%d events were acknowledged and %d stored", done, stored))
		}
	}
	return result{float64(done) / elapsed.Seconds(), quantile(latencies, 0.5), quantile(latencies, 0.99)}
}

func quantile[V cmp.Ordered](values []V, q float64) (v V) {
	if len(values) == 0 {
		return v
	}
	slices.Sort(values)
	return values[int(q*float64(len(values)))]
}

func medians(all []result) result {
	var (
		rates      []float64
		p50s, p99s []time.Duration
	)
	for _, r := range all {
		rates, p50s, p99s = append(rates, r.perSecond), append(p50s, r.p50), append(p99s, r.p99)
	}
	return result{quantile(rates, 0.5), quantile(p50s, 0.5), quantile(p99s, 0.5)}
}
