package migrate_test

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/migrate"
)

// withOrders runs an example on a database whose table "events" has six orders by two customers.
func withOrders(example func(context.Context, *pgxpool.Pool) error) {
	pgserver.Main(func(ctx context.Context, pool *pgxpool.Pool) error {
		_, err := pool.Exec(ctx, `
			CREATE TABLE events (stream_id text, version int, type text, data jsonb, UNIQUE (stream_id, version));
			INSERT INTO events
			SELECT 'order-' || n, 1, 'Placed', jsonb_build_object('customerId', 'c' || n % 2, 'cents', 100)
			FROM generate_series(1, 6) n`)
		if err != nil {
			return err
		}
		return example(ctx, pool)
	})
}

func ExampleSuggestRules() {
	withOrders(func(ctx context.Context, pool *pgxpool.Pool) error {
		report, err := migrate.SuggestRules(ctx, pool, migrate.Config{Table: "events"})
		if err != nil {
			return err
		}
		for _, s := range report.Suggestions.Rules {
			fmt.Println(s.Rule, s.Types, s.Share, s.Streams)
		}
		return nil
	})
	// Output: customer=$.customerId [Placed] 1 3
}

func ExampleAddRules() {
	withOrders(func(ctx context.Context, pool *pgxpool.Pool) error {
		if _, err := migrate.Run(ctx, pool, migrate.Config{Table: "events"}); err != nil {
			return err
		}
		report, _ := migrate.AddRules(ctx, pool, migrate.Config{Tags: []string{"customer=$.custId"}, RequireHits: true})
		fmt.Println(report.Problems[0].Message)

		report, err := migrate.AddRules(ctx, pool, migrate.Config{Tags: []string{"customer=$.customerId"}})
		if err == nil {
			fmt.Println(report.Rules[0].Coverage.Hits, "hits")
		}
		return err
	})
	// Output:
	// the rule "customer=$.custId" gives no event a tag: its path finds no value
	// 6 hits
}

func ExampleRemoveRules() {
	withOrders(func(ctx context.Context, pool *pgxpool.Pool) error {
		config := migrate.Config{Table: "events", Tags: []string{"price=$.cents"}, Bridge: true}
		if _, err := migrate.Run(ctx, pool, config); err != nil {
			return err
		}
		report, err := migrate.RemoveRules(ctx, pool, migrate.Config{Tags: []string{"price=$.cents"}})
		fmt.Printf("%+v\n", report.Removed)
		return err
	})
	// Output: [{Rule:price=$.cents Tags:6}]
}
