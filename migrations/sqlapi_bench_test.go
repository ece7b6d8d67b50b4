package migrations_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// BenchmarkSQLAgainstWithTx reports the ratio of their rates, for one writer whose transactions each append one event
// under a condition. The two take turns, so that a busy machine slows both.
func BenchmarkSQLAgainstWithTx(b *testing.B) {
	const data = `{"by": 7, "note": "a payload of an ordinary size, with a few words in it"}`
	db, log := logtest.New(b)
	timed := func(work func(tx pgx.Tx) error) time.Duration {
		began := time.Now()
		pgtest.Must(b, pgx.BeginFunc(b.Context(), db.Pool, work))
		return time.Since(began)
	}
	var inGo, inSQL time.Duration
	for n := 0; b.Loop(); n++ {
		inGo += timed(func(tx pgx.Tx) error {
			tags := []string{fmt.Sprint("name:go", n), fmt.Sprint("stream:go", n)}
			events := []dcb.Event{{Type: "Taken", Tags: tags, Data: []byte(data)}}
			free := dcb.Condition{FailIfMatch: dcb.Query{{Tags: tags[:1]}}}
			_, err := log.WithTx(tx).Append(b.Context(), events, free)
			return err
		})
		inSQL += timed(func(tx pgx.Tx) error {
			_, err := tx.Exec(b.Context(), appending(`$1, $2`),
				fmt.Sprintf(`[{"type": "Taken", "tags": ["name:sql%d", "stream:sql%[1]d"], "data": %s}]`, n, data),
				fmt.Sprintf(`[{"tags": ["name:sql%d"]}]`, n))
			return err
		})
	}
	b.ReportMetric(float64(inGo)/float64(inSQL), "SQL/WithTx")
}
