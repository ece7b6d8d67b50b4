package logtest

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// Scratch is [New] for an Example. It panics on an error.
func Scratch() (pool *pgxpool.Pool, log *dcb.Store, drop func()) {
	pool, drop = pgtest.Scratch()
	pgtest.Check(migrations.Up(context.Background(), pool))
	log, err := dcb.Open(context.Background(), pool)
	pgtest.Check(err)
	return pool, log, drop
}
