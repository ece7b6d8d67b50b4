package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func tour(ctx context.Context, pool *pgxpool.Pool) error {
	fmt.Println("\n1. The order application writes to its own table.")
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

	fmt.Println("\n2. The operator migrates it, as with: backfill run --table event_store --cutover")
	report, err := migrate.Run(ctx, pool, migrate.Config{Table: "event_store", Cutover: true})
	if err != nil {
		return err
	}
	fmt.Printf("   %d rows copied and verified, with %d differences\n",
		report.Verification.Rows, report.Verification.Differences)

	fmt.Println("\n3. The same aggregate code (order.go) goes on, through the stream facade.")
	log, err := dcb.Open(ctx, pool)
	if err != nil {
		return err
	}
	facade := streams.New(log)
	if err := errors.Join(
		advance(ctx, facade, "order-2", orderPaid),
		advance(ctx, facade, "order-3", orderPlaced, orderPaid),
	); err != nil {
		return err
	}

	fmt.Println("\n4. New code (parcel.go) has a rule across orders: they ship together only if all are paid.")
	if err := cancelWhilePacking(ctx, log, facade); err != nil {
		return err
	}
	return shipWhileCancelling(ctx, log, facade)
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
		fmt.Printf("   %s  %-14s  version %d  position %d\n", id, eventType, result.Version, result.Position)
	}
	return nil
}

func cancelWhilePacking(ctx context.Context, log *dcb.Store, facade eventStore) error {
	p, err := packParcel(ctx, log, "order-1", "order-2")
	if err != nil {
		return err
	}
	fmt.Println("   It decides to ship order-1 with order-2. Meanwhile, the old code writes:")
	if err := advance(ctx, facade, "order-2", orderCancelled); err != nil {
		return err
	}
	_, err = p.ship(ctx, log)
	return showConflict("The shipment", err)
}

func shipWhileCancelling(ctx context.Context, log *dcb.Store, facade eventStore) error {
	fmt.Println("\n5. It holds the other way too. The old code loads order-3, to cancel it.")
	stale, err := loadOrder(ctx, facade, "order-3")
	if err != nil {
		return err
	}
	p, err := packParcel(ctx, log, "order-1", "order-3")
	if err != nil {
		return err
	}
	position, err := p.ship(ctx, log)
	if err != nil {
		return err
	}
	fmt.Printf("   Meanwhile order-1 and order-3 ship: one event, at position %d, in both streams.\n", position)
	_, err = stale.record(ctx, facade, orderCancelled)
	return showConflict("The cancellation", err)
}

func showConflict(what string, err error) error {
	if !errors.Is(err, dcb.ErrConflict) {
		return errors.Join(fmt.Errorf("%s should have met a conflict", what), err)
	}
	fmt.Printf("   %s is refused.\n     %v\n", what, err)
	return nil
}
