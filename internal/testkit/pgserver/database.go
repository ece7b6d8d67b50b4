package pgserver

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// CreateDatabase makes an empty database, and returns its connection string and a function that drops it.
func (s *Server) CreateDatabase(ctx context.Context) (string, func() error, error) {
	name := "tributary_" + strings.ToLower(rand.Text())
	if err := s.Exec(ctx, `CREATE DATABASE `+name+` TEMPLATE template0 ENCODING 'UTF8'`); err != nil {
		return "", nil, fmt.Errorf("create a database: %w", err)
	}
	drop := func() error { return s.Exec(context.WithoutCancel(ctx), `DROP DATABASE `+name+` WITH (FORCE)`) }
	return With(s.URL, "dbname", name), drop, nil
}

// Exec runs a statement in the maintenance database.
func (s *Server) Exec(ctx context.Context, sql string) error {
	conn, err := pgx.Connect(ctx, s.URL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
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
