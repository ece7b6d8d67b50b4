package pgserver

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// CreateDatabase makes an empty database, and returns its connection string and a function that drops it.
// With Citus it is a cluster of its own, on the same nodes.
func (s *Server) CreateDatabase(ctx context.Context) (string, func() error, error) {
	name := "tributary_" + strings.ToLower(rand.Text())
	url := With(s.URL, "dbname", name)
	drop := func() error {
		return s.execOnAll(context.WithoutCancel(ctx), `DROP DATABASE IF EXISTS `+name+` WITH (FORCE)`)
	}
	err := s.execOnAll(ctx, `CREATE DATABASE `+name+` TEMPLATE template0 ENCODING 'UTF8'`)
	if err == nil {
		err = s.formCluster(ctx, url)
	}
	if err != nil {
		return "", nil, errors.Join(fmt.Errorf("create a database: %w", err), drop())
	}
	return url, drop, nil
}

// Exec runs a statement in the maintenance database.
func (s *Server) Exec(ctx context.Context, sql string) error { return execAt(ctx, s.URL, sql) }

func (s *Server) execOnAll(ctx context.Context, sql string) error {
	err := s.Exec(ctx, sql)
	for _, worker := range s.Workers() {
		err = errors.Join(err, execAt(ctx, worker.URL(s.URL), sql))
	}
	return err
}

func execAt(ctx context.Context, url, sql string, args ...any) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql, args...)
	return err
}

// With sets one parameter in a connection string of either form. The value must need no quoting.
func With(connString, key, value string) string {
	parsed, err := url.Parse(connString)
	if err != nil || parsed.Scheme == "" {
		return connString + " " + key + "=" + value
	}
	query := parsed.Query()
	query.Set(key, value)
	parsed.RawQuery = query.Encode()
	return parsed.String()
}
