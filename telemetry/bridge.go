package telemetry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
)

// WatchBridge reports a bridged log's backlog, and the rows that it has set aside or holds as they no longer are.
// It asks the database at each collection, until stop is called, and fails as [WatchConsumers] does.
func WatchBridge(pool *pgxpool.Pool, log *dcb.Store, options ...Option) (stop func() error, err error) {
	if pool == nil || log == nil {
		return nil, fmt.Errorf("%w: give a pool and a log; one is nil", dcb.ErrInvalid)
	}
	c := newConfig(options)
	meter := c.meters.Meter(scope)
	backlog, err1 := meter.Int64ObservableGauge("tributary.bridge.backlog",
		metric.WithDescription("Writes to the table that wait to be absorbed"))
	age, err2 := meter.Float64ObservableGauge("tributary.bridge.backlog.age", metric.WithUnit("s"))
	strays, err3 := meter.Int64ObservableGauge("tributary.bridge.strays",
		metric.WithDescription("Rows that the log does not hold as they are, by kind"))
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, fmt.Errorf("create the gauges: %w", err)
	}
	query := `SELECT bridged, backlog, age, ARRAY[set_aside, changed, gone] FROM ` +
		schema.Name(log.Schema()).Qualify("bridge_status()")
	registration, err := meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		var (
			bridged bool
			waiting int64
			oldest  time.Duration
			rows    [3]int64
		)
		if err := pool.QueryRow(ctx, query).Scan(&bridged, &waiting, &oldest, &rows); err != nil || !bridged {
			return err
		}
		o.ObserveInt64(backlog, waiting, c.with())
		o.ObserveFloat64(age, oldest.Seconds(), c.with())
		for i, kind := range [...]string{"set_aside", "changed", "gone"} {
			o.ObserveInt64(strays, rows[i], c.with(attribute.String("tributary.stray", kind)))
		}
		return nil
	}, backlog, age, strays)
	if err != nil {
		return nil, fmt.Errorf("register the gauges: %w", err)
	}
	return registration.Unregister, nil
}
