// Bystander is a program that the tests build against the last release, and keep running while a bridge opens.
//
// It answers each order on standard input with one line: the result, or the error. All are about the stream "s".
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

func main() {
	pool, err := pgxpool.New(context.Background(), os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	store, err := dcb.Open(context.Background(), pool)
	if err != nil {
		log.Fatal(err)
	}
	for orders := bufio.NewScanner(os.Stdin); orders.Scan(); {
		var (
			order string
			n     int64
		)
		if _, err := fmt.Sscan(orders.Text(), &order, &n); err != nil {
			log.Fatal(err)
		}
		if result, err := obey(store, order, n); err != nil {
			fmt.Printf("error: %q\n", err)
		} else {
			fmt.Println(result)
		}
	}
}

func obey(store *dcb.Store, order string, n int64) (int64, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	facade, event := streams.New(store), dcb.Event{Type: "Released", Data: []byte(`{}`)}
	switch order {
	case "head":
		head, err := store.Head(ctx)
		return int64(head), err
	case "count":
		events, err := facade.ReadStream(ctx, "s", n)
		return int64(len(events)), err
	case "version":
		return facade.CurrentVersion(ctx, "s")
	case "subscribe":
		for e, err := range store.Subscribe(ctx, dcb.All(), dcb.Position(n)) {
			return int64(e.Position), err
		}
	case "append":
		result, err := facade.AppendToStream(ctx, "s", n, event)
		return result.Version, err
	case "decide":
		position, err := store.Append(ctx, []dcb.Event{event},
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{streams.Tag("s")}}}, After: dcb.Position(n)})
		return int64(position), err
	}
	return 0, fmt.Errorf("unknown order %q", order)
}
