package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate"
)

func connect(ctx context.Context, url string) (*pgxpool.Pool, error) {
	config, err := parseURL(cmp.Or(url, os.Getenv("DATABASE_URL")))
	if err != nil {
		return nil, err
	}
	conn := config.ConnConfig
	conn.ConnectTimeout = cmp.Or(conn.ConnectTimeout, 10*time.Second)
	if conn.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		// Named statements fail behind some poolers, and a command has little to gain from them.
		conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	conn.RuntimeParams["client_encoding"] = "UTF8"
	conn.RuntimeParams["application_name"] = cmp.Or(conn.RuntimeParams["application_name"], "backfill")

	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := pool.Ping(ctx); err != nil {
		pool.Close()
		return nil, fmt.Errorf("%w\ncheck that the server is running, and name it with --database-url, "+
			"DATABASE_URL or the PG* variables", err)
	}
	return pool, nil
}

// parseURL never quotes the string: in a malformed one, there is no telling which part is the password.
func parseURL(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil || leaksIntoAddress(url) {
		return nil, fmt.Errorf("%w: the connection settings are not valid; "+
			"write postgres://USER:PASSWORD@HOST:PORT/DATABASE, "+
			"percent-encode any of @ / ? # %% and space within a part, "+
			"and check the PG* variables and any files they name", migrate.ErrUsage)
	}
	return config, nil
}

// leaksIntoAddress reports a URL whose password would be read as a host or a database, which errors print.
func leaksIntoAddress(url string) bool {
	_, rest, isURL := strings.Cut(url, "://")
	if !isURL {
		return false
	}
	at := strings.LastIndex(rest, "@")
	credentials := rest[:max(at, 0)]
	_, password, _ := strings.Cut(credentials, ":")
	inQuery := strings.Contains(credentials, "/") && strings.Contains(credentials, "?") &&
		strings.Contains(credentials, "=")
	return strings.ContainsAny(password, "@/?#") && !inQuery
}
