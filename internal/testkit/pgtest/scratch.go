package pgtest

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Scratch is [New] for an Example, which has no test to fail or to clean up after it. It panics on an error.
func Scratch() (pool *pgxpool.Pool, drop func()) {
	url, dropDatabase, err := server.CreateDatabase(context.Background())
	Check(err)
	pool, err = pgxpool.New(context.Background(), url)
	Check(err)
	return pool, func() {
		pool.Close()
		Check(dropDatabase())
	}
}

// Check is [Must] for an Example.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}
