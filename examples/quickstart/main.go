package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrations"
	"github.com/tributary/tributary/streams"
)

func main() {
	ctx := context.Background()
	pool, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	check(err)
	check(migrations.Up(ctx, pool))
	store, err := dcb.Open(ctx, pool)
	check(err)

	// Aggregate code appends to a stream.
	redeemed := dcb.Event{Type: "CouponRedeemed", Tags: []string{"coupon:SPRING"}}
	_, err = streams.New(store).AppendToStream(ctx, "order-1", streams.Any, redeemed)
	check(err)

	// New code guards a rule across all orders: a coupon works once.
	unused := dcb.Condition{FailIfMatch: dcb.Query{{Tags: redeemed.Tags}}}
	_, err = store.Append(ctx, []dcb.Event{redeemed}, unused)
	fmt.Println("refused:", errors.Is(err, dcb.ErrConflict))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
