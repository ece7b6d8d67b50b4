package pgserver

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Main runs an example on a throwaway database, cleans up, and exits with status 1 if anything failed.
func Main(example func(context.Context, *pgxpool.Pool) error) { MainWith(Fast, example) }

// MainWith is Main with a choice of durability.
func MainWith(fsync Durability, example func(context.Context, *pgxpool.Pool) error) {
	if err := throwaway(fsync, example); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func throwaway(fsync Durability, example func(context.Context, *pgxpool.Pool) error) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	server, err := Start(ctx, os.Stderr, fsync)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	url, drop, err := server.CreateDatabase(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, drop()) }()
	pool, err := pgxpool.New(ctx, url)
	if err != nil {
		return err
	}
	defer pool.Close()
	return example(ctx, pool)
}
