// Sse serves a log as server-sent events, on a throwaway database that gains an event each second.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/migrations"
)

func main() { pgserver.Main(serve) }

func serve(ctx context.Context, pool *pgxpool.Pool) error {
	if err := migrations.Up(ctx, pool); err != nil {
		return err
	}
	log, err := dcb.Open(ctx, pool)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	server := &http.Server{Handler: feed(log), ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }()
	defer server.Close()
	fmt.Printf("Try: curl -N -H 'Last-Event-ID: 2' 'http://%s/?type=Ticked'\nCtrl-C ends it.\n", listener.Addr())

	for now := range time.Tick(time.Second) {
		_, err = log.Append(ctx, []dcb.Event{{Type: "Ticked", Data: []byte(now.Format(time.TimeOnly))}})
		if err != nil {
			break
		}
	}
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
