package telemetry_test

import (
	"fmt"
	"testing"

	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/telemetry"
)

// recorder keeps all that its observer reports.
type recorder struct {
	spans    *tracetest.SpanRecorder
	reader   *sdkmetric.ManualReader
	tracers  *sdktrace.TracerProvider
	options  []telemetry.Option
	observer dcb.Observer
}

func newRecorder(t *testing.T) recorder {
	t.Helper()
	r := recorder{spans: tracetest.NewSpanRecorder(), reader: sdkmetric.NewManualReader()}
	r.tracers = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(r.spans))
	r.options = []telemetry.Option{
		telemetry.WithTracerProvider(r.tracers),
		telemetry.WithMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(r.reader))),
	}
	var err error
	r.observer, err = telemetry.Observer(r.options...)
	pgtest.Must(t, err)
	return r
}

func (r recorder) metrics(t *testing.T) []metricdata.Metrics {
	t.Helper()
	var collected metricdata.ResourceMetrics
	pgtest.Must(t, r.reader.Collect(t.Context(), &collected))
	return collected.ScopeMetrics[0].Metrics
}

func TestSpansAndMetrics(t *testing.T) {
	r := newRecorder(t)
	db, log := logtest.New(t, dcb.WithObserver(r.observer))
	stop, err := telemetry.WatchConsumers(db.Pool, log, r.options...)
	pgtest.Must(t, err)
	db.Exec(`INSERT INTO dcb.consumers (name, position) VALUES ('mail', 1)`)

	ctx, parent := r.tracers.Tracer("test").Start(t.Context(), "request")
	_, err = log.Append(ctx, logtest.Numbered(3))
	pgtest.Must(t, err)
	_, err = log.Append(ctx, logtest.Numbered(1), dcb.Condition{FailIfMatch: dcb.All()})
	pgtest.Fails(t, err, dcb.ErrConflict)
	_, err = log.Append(ctx, nil)
	pgtest.Fails(t, err, dcb.ErrInvalid)
	for _, err := range log.Read(ctx, dcb.All()) {
		pgtest.Must(t, err)
		break
	}

	var got []string
	for _, span := range r.spans.Ended() {
		pgtest.Equal(t, span.Parent().SpanID(), parent.SpanContext().SpanID())
		attributes := labels(attribute.NewSet(span.Attributes()...))
		got = append(got, fmt.Sprint(span.Name(), " ", attributes, " ", span.Status().Code))
	}
	const system = "db.system.name=postgresql,"
	pgtest.Equal(t, got, []string{
		"tributary.append " + system + "tributary.events=3,tributary.outcome=ok Unset",
		"tributary.append " + system + "tributary.events=1,tributary.outcome=conflict Unset",
		"tributary.append " + system + "error.type=dcb.ErrInvalid,tributary.events=0,tributary.outcome=error Error",
		"tributary.read " + system + "tributary.events=1,tributary.outcome=ok Unset",
	})

	pgtest.Equal(t, summarise(r.metrics(t)), map[string]int64{
		"tributary.appends tributary.outcome=ok":         1,
		"tributary.appends tributary.outcome=conflict":   1,
		"tributary.appends tributary.outcome=error":      1,
		"tributary.conflicts ":                           1,
		"tributary.append.duration":                      3,
		"tributary.group.size":                           2,
		"tributary.gate.wait":                            2,
		"tributary.consumer.lag tributary.consumer=mail": 2,
	})
	pgtest.Must(t, stop())
}

func labels(set attribute.Set) string { return set.Encoded(attribute.DefaultEncoder()) }

// summarise gives each counter's and gauge's value, the sum of group sizes, and the number of times above zero.
func summarise(metrics []metricdata.Metrics) map[string]int64 {
	values := map[string]int64{}
	for _, m := range metrics {
		var points []metricdata.DataPoint[int64]
		switch data := m.Data.(type) {
		case metricdata.Sum[int64]:
			points = data.DataPoints
		case metricdata.Gauge[int64]:
			points = data.DataPoints
		case metricdata.Histogram[int64]:
			values[m.Name] = data.DataPoints[0].Sum
		case metricdata.Histogram[float64]:
			for _, point := range data.DataPoints {
				if point.Sum > 0 {
					values[m.Name] += int64(point.Count)
				}
			}
		}
		for _, point := range points {
			values[m.Name+" "+labels(point.Attributes)] = point.Value
		}
	}
	return values
}
