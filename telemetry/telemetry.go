// Package telemetry reports a log's work to OpenTelemetry. The other packages do not import OpenTelemetry.
//
//	observer, err := telemetry.Observer()
//	log, err := dcb.Open(ctx, pool, dcb.WithObserver(observer))
//
// Spans and metrics carry counts and outcomes. No event's data is among them, but an error's text may name a stream
// or a tag.
package telemetry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/option"
)

const scope = "github.com/tributary/tributary"

// An Option adjusts where telemetry goes.
type Option func(*config)

type config struct {
	tracers    trace.TracerProvider
	meters     metric.MeterProvider
	attributes []attribute.KeyValue
}

// WithTracerProvider replaces the global provider, unless p is nil.
func WithTracerProvider(p trace.TracerProvider) Option { return func(c *config) { c.tracers = p } }

// WithMeterProvider replaces the global provider, unless p is nil.
func WithMeterProvider(p metric.MeterProvider) Option { return func(c *config) { c.meters = p } }

// WithAttributes adds attributes to every span and measurement, to tell several logs apart.
func WithAttributes(attributes ...attribute.KeyValue) Option {
	return func(c *config) { c.attributes = append(c.attributes, attributes...) }
}

func newConfig(options []Option) config {
	c := option.Apply(config{}, options)
	if c.tracers == nil {
		c.tracers = otel.GetTracerProvider()
	}
	if c.meters == nil {
		c.meters = otel.GetMeterProvider()
	}
	return c
}

func (c config) with(more ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(slices.Concat(c.attributes, more)...)
}

// Observer returns hooks for [dcb.WithObserver]. It fails if the meter provider refuses an instrument.
func Observer(options ...Option) (dcb.Observer, error) {
	c := newConfig(options)
	tracer, meter := c.tracers.Tracer(scope), c.meters.Meter(scope)
	seconds := metric.WithExplicitBucketBoundaries(0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10)

	appends, err1 := meter.Int64Counter("tributary.appends", metric.WithDescription("Appends, by outcome"))
	conflicts, err2 := meter.Int64Counter("tributary.conflicts",
		metric.WithDescription("Appends that a condition or a version refused"))
	duration, err3 := meter.Float64Histogram("tributary.append.duration", metric.WithUnit("s"), seconds)
	groupSize, err4 := meter.Int64Histogram("tributary.group.size",
		metric.WithDescription("Appends in one transaction"),
		metric.WithExplicitBucketBoundaries(1, 2, 4, 8, 16, 32, 64, 128, 256, 512))
	gateWait, err5 := meter.Float64Histogram("tributary.gate.wait", metric.WithUnit("s"), seconds)
	if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
		return dcb.Observer{}, fmt.Errorf("create the instruments: %w", err)
	}

	span := func(ctx context.Context, name string) func(events int, err error) {
		_, span := tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindClient),
			trace.WithAttributes(semconv.DBSystemNamePostgreSQL), trace.WithAttributes(c.attributes...))
		return func(events int, err error) {
			span.SetAttributes(attribute.Int("tributary.events", events), outcome(err))
			if failed(err) {
				span.SetAttributes(failure(err)...)
				span.SetStatus(codes.Error, err.Error())
			}
			span.End()
		}
	}
	return dcb.Observer{
		Append: func(ctx context.Context, events int) func(error) {
			start, end := time.Now(), span(ctx, "tributary.append")
			return func(err error) {
				end(events, err)
				appends.Add(ctx, 1, c.with(outcome(err)))
				duration.Record(ctx, time.Since(start).Seconds(), c.with(append(failure(err), outcome(err))...))
				if errors.Is(err, dcb.ErrConflict) {
					conflicts.Add(ctx, 1, c.with())
				}
			}
		},
		Read: func(ctx context.Context) func(int, error) { return span(ctx, "tributary.read") },
		Group: func(appends int, wait time.Duration) {
			groupSize.Record(context.Background(), int64(appends), c.with())
			gateWait.Record(context.Background(), wait.Seconds(), c.with())
		},
	}, nil
}

// WatchConsumers reports the lag of a log's named consumers, from the database at each collection, until
// stop is called. It fails if the meter provider refuses the gauge; a failed query fails that collection.
func WatchConsumers(pool *pgxpool.Pool, log *dcb.Store, options ...Option) (stop func() error, err error) {
	if pool == nil || log == nil {
		return nil, fmt.Errorf("%w: give a pool and a log; one is nil", dcb.ErrInvalid)
	}
	c := newConfig(options)
	meter := c.meters.Meter(scope)
	lag, err := meter.Int64ObservableGauge("tributary.consumer.lag",
		metric.WithDescription("Positions between a consumer's checkpoint and the head"))
	if err != nil {
		return nil, fmt.Errorf("create the gauge: %w", err)
	}
	registration, err := meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		all, err := consumer.List(ctx, pool, log)
		for _, status := range all {
			o.ObserveInt64(lag, status.Lag, c.with(attribute.String("tributary.consumer", status.Name)))
		}
		return err
	}, lag)
	if err != nil {
		return nil, fmt.Errorf("register the gauge: %w", err)
	}
	return registration.Unregister, nil
}
