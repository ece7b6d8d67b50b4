package consumer_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

var orders = dcb.Query{{Types: []string{"Ordered"}}}

// shop returns a log with three orders, of which the second is for a quantity that is no number.
func shop() (ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, drop func()) {
	ctx = context.Background()
	pool, log, drop = logtest.Scratch()
	_, err := pool.Exec(ctx, `CREATE TABLE sold (quantity integer)`)
	pgtest.Check(err)
	_, err = log.Append(ctx, []dcb.Event{order("1"), order("many"), order("20")})
	pgtest.Check(err)
	return ctx, pool, log, drop
}

func order(quantity string) dcb.Event { return dcb.Event{Type: "Ordered", Data: []byte(quantity)} }

func sell(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
	var quantity int
	if _, err := fmt.Sscan(string(e.Data), &quantity); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO sold VALUES ($1)`, quantity)
	return err
}

func printSold(pool *pgxpool.Pool) {
	var sum int
	pgtest.Check(pool.QueryRow(context.Background(), `SELECT sum(quantity) FROM sold`).Scan(&sum))
	fmt.Println("sold:", sum)
}

// background runs the consumer "sales" until stop is called.
func background(
	pool *pgxpool.Pool, log *dcb.Store, query dcb.Query, handle consumer.Handler, options ...consumer.Option,
) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- consumer.Run(ctx, pool, log, "sales", query, handle, options...) }()
	return func() {
		cancel()
		if err := <-done; !errors.Is(err, context.Canceled) {
			fmt.Println(err)
		}
	}
}

func ExampleWaitFor() {
	ctx, pool, log, drop := shop()
	defer drop()
	defer background(pool, log, orders, sell, consumer.StartAfter(3))()

	position, err := log.Append(ctx, []dcb.Event{order("7"), {Type: "Thanked"}})
	pgtest.Check(err)
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, position))
	printSold(pool)
	// Output: sold: 7
}

func ExamplePark() {
	ctx, pool, log, drop := shop()
	defer drop()
	defer background(pool, log, orders, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if string(e.Data) == "many" {
			return consumer.Park(errors.New("the quantity is no number"))
		}
		return sell(ctx, tx, e)
	})()

	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, 3))
	printSold(pool)
	parked, err := consumer.ListParked(ctx, pool, log, "sales", 10)
	pgtest.Check(err)
	fmt.Println(parked[0].Position, parked[0].Reason)
	// Output:
	// sold: 21
	// 2 the quantity is no number
}

func ExampleSkip() {
	ctx, pool, log, drop := shop()
	defer drop()
	fmt.Println(consumer.Run(ctx, pool, log, "sales", orders, sell, consumer.WithAttempts(1)))

	all, err := consumer.List(ctx, pool, log)
	pgtest.Check(err)
	skipped, err := consumer.Skip(ctx, pool, log, all[0].Name, all[0].FailingAt)
	pgtest.Check(err)
	fmt.Println("skipped:", skipped.Position)

	defer background(pool, log, orders, sell)()
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, 3))
	printSold(pool)
	// Output:
	// consumer "sales": the handler failed on the "Ordered" event at position 2: expected integer
	// skipped: 2
	// sold: 21
}

func ExampleReset() {
	ctx, pool, log, drop := shop()
	defer drop()
	defer background(pool, log, orders, sell, consumer.StartAfter(2), consumer.WithLease(2*time.Second))()
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, 3))

	pgtest.Check(consumer.Reset(ctx, pool, log, "sales", 2, func(ctx context.Context, tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `TRUNCATE sold`)
		return err
	}))
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, 3))
	printSold(pool)
	// Output: sold: 20
}

func ExampleDelete() {
	ctx, pool, log, drop := shop()
	defer drop()
	ended := make(chan error)
	go func() {
		ended <- consumer.Run(ctx, pool, log, "sales", orders, sell,
			consumer.StartAfter(2), consumer.WithLease(2*time.Second))
	}()
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", orders, 3))

	pgtest.Check(consumer.Delete(ctx, pool, log, "sales"))
	fmt.Println(errors.Is(<-ended, consumer.ErrDeleted))
	fmt.Println(consumer.List(ctx, pool, log))
	// Output:
	// true
	// [] <nil>
}

type (
	joined struct{ Name string }
	left   struct{ Name string }
)

func (joined) EventType() string          { return "Joined" }
func (joined) FormerEventTypes() []string { return []string{"com.acme.MemberAdded"} }
func (joined) EventTags() []string        { return nil }
func (left) EventType() string            { return "Left" }
func (left) EventTags() []string          { return nil }

func ExampleDispatch() {
	ctx, pool, log, drop := shop()
	defer drop()
	position, err := log.Append(ctx, []dcb.Event{
		{Type: "com.acme.MemberAdded", Data: []byte(`{"name": "ada"}`)},
		{Type: "Joined", Data: []byte(`{"name": "bo"}`)},
		{Type: "Left", Data: []byte(`{"name": "ada"}`)},
	})
	pgtest.Check(err)

	query, handle, err := consumer.Dispatch(
		consumer.On(func(_ context.Context, _ pgx.Tx, e joined, _ dcb.Recorded) error {
			fmt.Println("hello,", e.Name)
			return nil
		}),
		consumer.On(func(_ context.Context, _ pgx.Tx, e left, stored dcb.Recorded) error {
			fmt.Println("goodbye,", e.Name, "at", stored.Position)
			return nil
		}))
	pgtest.Check(err)
	defer background(pool, log, query, handle)()
	pgtest.Check(consumer.WaitFor(ctx, pool, log, "sales", query, position))
	// Output:
	// hello, ada
	// hello, bo
	// goodbye, ada at 6
}
