package telemetry_test

import (
	"testing"

	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/telemetry"
)

func TestBridgeGauges(t *testing.T) {
	r, db := newRecorder(t), pgtest.New(t)
	db.Exec(fixture.Loose(`(1, 'a', 0, 'E', '{}')`) + `CREATE INDEX ON loose (id)`)
	_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "loose", Bridge: true})
	pgtest.Must(t, err)
	stop, err := telemetry.WatchBridge(db.Pool, logtest.Open(t, db.Pool), r.options...)
	pgtest.Must(t, err)
	db.Exec(`INSERT INTO loose VALUES (2, 'a', 1, NULL, '{}')`)
	db.Exec(`SELECT dcb.absorb()`)
	db.Exec(`INSERT INTO loose VALUES (3, 'b', 0, 'E', '{}'), (4, 'c', 0, 'E', '{}')`)

	got := map[string]int64{}
	for _, m := range r.metrics(t) {
		switch data := m.Data.(type) {
		case metricdata.Gauge[int64]:
			for _, point := range data.DataPoints {
				got[m.Name+":"+labels(point.Attributes)] = point.Value
			}
		case metricdata.Gauge[float64]:
			pgtest.Equal(t, data.DataPoints[0].Value > 0, true)
		}
	}
	const strays = "tributary.bridge.strays:tributary.stray="
	pgtest.Equal(t, got, map[string]int64{
		"tributary.bridge.backlog:": 2, strays + "set_aside": 1, strays + "changed": 0, strays + "gone": 0,
	})
	pgtest.Must(t, stop())
}
