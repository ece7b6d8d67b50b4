package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func tour(ctx context.Context, pool *pgxpool.Pool) error {
	fmt.Println("\n1. The order application writes to its own table, with its own SQL (legacy.go).")
	if _, err := pool.Exec(ctx, createLegacyTable); err != nil {
		return err
	}
	legacy := legacyStore{pool}
	if err := errors.Join(
		advance(ctx, legacy, "order-1", orderPlaced, orderPaid),
		advance(ctx, legacy, "order-2", orderPlaced),
	); err != nil {
		return err
	}

	fmt.Println("\n2. The operator opens a bridge, as with: backfill run --table event_store --bridge")
	report, err := migrate.Run(ctx, pool, migrate.Config{Table: "event_store", Bridge: true})
	if err != nil {
		return err
	}
	showVerification(report)

	fmt.Println("\n3. The application goes on untouched: the same SQL, on the same table.")
	if err := errors.Join(
		advance(ctx, legacy, "order-2", orderPaid),
		advance(ctx, legacy, "order-3", orderPlaced, orderPaid),
	); err != nil {
		return err
	}

	fmt.Println("\n4. New code (parcel.go) has a rule across orders: they ship together only if all are paid.")
	log, err := dcb.Open(ctx, pool)
	if err != nil {
		return err
	}
	if err := cancelWhilePacking(ctx, log, legacy); err != nil {
		return err
	}
	if err := shipWhileCancelling(ctx, log, legacy); err != nil {
		return err
	}

	fmt.Println("\n6. When the team likes, the aggregate (order.go) moves to the stream facade, beside the old SQL.")
	if err := errors.Join(
		advance(ctx, streams.New(log), "order-4", orderPlaced),
		advance(ctx, legacy, "order-4", orderPaid),
	); err != nil {
		return err
	}

	fmt.Println("\n7. The table and the log agree, as with: backfill verify --table event_store")
	if report, err = migrate.Verify(ctx, pool, migrate.Config{Table: "event_store"}); err == nil {
		showVerification(report)
	}
	return err
}

func showVerification(report migrate.Report) {
	fmt.Printf("   %d rows compared with the log, with %d differences\n",
		report.Verification.Rows, report.Verification.Differences)
}

func advance(ctx context.Context, store eventStore, id string, eventTypes ...string) error {
	for _, eventType := range eventTypes {
		o, err := loadOrder(ctx, store, id)
		if err != nil {
			return err
		}
		result, err := o.record(ctx, store, eventType)
		if err != nil {
			return err
		}
		fmt.Printf("   %s  %-14s  version %d\n", id, eventType, result.Version)
	}
	return nil
}

func cancelWhilePacking(ctx context.Context, log *dcb.Store, legacy legacyStore) error {
	p, err := packParcel(ctx, log, "order-1", "order-2")
	if err != nil {
		return err
	}
	fmt.Println("   It decides to ship order-1 with order-2. Meanwhile, the old SQL writes:")
	if err := advance(ctx, legacy, "order-2", orderCancelled); err != nil {
		return err
	}
	if _, err = p.ship(ctx, log); !errors.Is(err, dcb.ErrConflict) {
		return errors.Join(errors.New("the shipment should have met a conflict"), err)
	}
	fmt.Printf("   The shipment is refused.\n     %v\n", err)
	return nil
}

func shipWhileCancelling(ctx context.Context, log *dcb.Store, legacy legacyStore) error {
	fmt.Println("\n5. It holds the other way too. The old code loads order-3, to cancel it.")
	stale, err := loadOrder(ctx, legacy, "order-3")
	if err != nil {
		return err
	}
	p, err := packParcel(ctx, log, "order-1", "order-3")
	if err != nil {
		return err
	}
	if _, err := p.ship(ctx, log); err != nil {
		return err
	}
	fmt.Println("   Meanwhile order-1 and order-3 ship, in one append.")

	const uniqueViolation = "23505"
	var refusal *pgconn.PgError
	_, err = stale.record(ctx, legacy, orderCancelled)
	if !errors.As(err, &refusal) || refusal.Code != uniqueViolation {
		return errors.Join(errors.New("the cancellation should have met the table's unique key"), err)
	}
	fmt.Printf("   The cancellation is refused, by the table's own key.\n     %s\n", refusal.Message)

	fresh, err := loadOrder(ctx, legacy, "order-3")
	if err == nil {
		fmt.Printf("   The old SQL reads order-3 again, and finds %s at version %d.\n", fresh.state, fresh.version)
	}
	return err
}
