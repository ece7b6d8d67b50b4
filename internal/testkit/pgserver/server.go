// Package pgserver finds or starts a PostgreSQL server for the tests and the demo.
package pgserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
)

// Server is a running PostgreSQL server on which the caller may create databases.
type Server struct {
	// URL is the connection string of a maintenance database.
	URL string
	// Nodes is empty, or a Citus cluster with the coordinator first.
	Nodes []Node

	origin string
	// given is set for a server that is somebody else's.
	given bool
	stop  func() error
}

// Stop removes the server and its data, if Start started it.
func (s *Server) Stop() error { return s.stop() }

// Durability is the fsync setting of a server that Start starts.
type Durability string

// Tests lose nothing by Fast: without fsync, only a crash of the machine loses commits. Benchmarks need Durable.
const (
	Fast    Durability = "off"
	Durable Durability = "on"
)

type source struct {
	name  string
	start func(context.Context, Durability) (*Server, error)
}

var sources = []source{{"url", fromURL}, {"container", fromContainer}, {"embedded", fromBinaries}}

const whatToInstall = `no PostgreSQL server is to be had. Do one of these:
  - set TEST_DATABASE_URL to a superuser's connection to PostgreSQL 15 or later
  - install and start Docker
  - install PostgreSQL 15 or later (apt-get install postgresql, or brew install postgresql@18)`

// Start takes the first source that works, or only the one that TEST_POSTGRES_SOURCE names.
// It tells log which it took, and why it passed over the others.
func Start(ctx context.Context, log io.Writer, fsync Durability) (*Server, error) {
	only := os.Getenv("TEST_POSTGRES_SOURCE")
	if only == "citus" {
		server, version, err := source{only, fromCitus}.try(ctx, fsync)
		if err != nil {
			return nil, fmt.Errorf("no Citus cluster: %w", err)
		}
		fmt.Fprintf(log, "postgres: using Citus with %d workers, version %s\n", len(server.Nodes)-1, version)
		return server, nil
	}
	tried := false
	for _, src := range sources {
		if only != "" && only != src.name {
			continue
		}
		tried = true
		server, version, err := src.try(ctx, fsync)
		if err == nil {
			fmt.Fprintf(log, "postgres: using %s, version %s\n", server.origin, version)
			return server, nil
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		fmt.Fprintf(log, "postgres: no %s: %v\n", src.name, err)
	}
	if !tried {
		return nil, fmt.Errorf("TEST_POSTGRES_SOURCE is %q; use url, container, embedded or citus", only)
	}
	return nil, errors.New(whatToInstall)
}

func (src source) try(ctx context.Context, fsync Durability) (*Server, string, error) {
	server, err := src.start(ctx, fsync)
	if err != nil {
		return nil, "", err
	}
	version, err := serverVersion(ctx, server.URL)
	if err != nil {
		return nil, "", errors.Join(err, server.Stop())
	}
	return server, version, nil
}

func serverVersion(ctx context.Context, url string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The cause would quote the string, password and all.
		return "", errors.New("the connection string does not parse")
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	var number int
	if err := conn.QueryRow(ctx, `SELECT current_setting('server_version_num')::int`).Scan(&number); err != nil {
		return "", err
	}
	version := fmt.Sprintf("%d.%d", number/10000, number%10000)
	if number/10000 < oldestMajor {
		return "", fmt.Errorf("version %s is older than %d", version, oldestMajor)
	}
	return version, nil
}

const oldestMajor = 15

func fromURL(context.Context, Durability) (*Server, error) {
	url := os.Getenv("TEST_DATABASE_URL")
	if url == "" {
		return nil, errors.New("TEST_DATABASE_URL is not set")
	}
	return &Server{URL: url, origin: "TEST_DATABASE_URL", given: true, stop: func() error { return nil }}, nil
}
