package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// createPlain makes a typical stream table.
// Streams "order-…" have 10 events and "long-…" 1,000, all spread over the table.
func createPlain(table string, rows int) string {
	return fmt.Sprintf(`
		CREATE TABLE %[1]s (
			global_position bigserial,
			stream_id varchar(255) NOT NULL, sequence_number bigint NOT NULL,
			event_type varchar(255) NOT NULL,
			payload jsonb NOT NULL, metadata jsonb NOT NULL DEFAULT '{}',
			occurred_at timestamptz NOT NULL, stored_at timestamptz NOT NULL DEFAULT now());
		INSERT INTO %[1]s (stream_id, sequence_number, event_type, payload, metadata, occurred_at)
		SELECT CASE WHEN lane < %[4]d THEN 'order-' || md5(lane::text) ELSE 'long-' || (lane - %[4]d) %% 10 END,
		       CASE WHEN lane < %[4]d THEN step ELSE step * 100 + (lane - %[4]d) / 10 END,
		       (ARRAY['Opened', 'Changed', 'Closed'])[(step + 7) / 8 + 1],
		       jsonb_build_object('order', md5(lane::text), 'customer', 'c' || lane %% 997, 'item', 'i' || n %% 1013,
		                          'cents', n %% 9000, 'text', repeat('y', 100)),
		       jsonb_build_object('correlation', md5(n::text)), to_timestamp(1700000000 + n)
		FROM generate_series(0, %[2]d - 1) n, LATERAL (SELECT n %% %[3]d, n / %[3]d) place(lane, step);
		ALTER TABLE %[1]s ADD PRIMARY KEY (global_position), ADD UNIQUE (stream_id, sequence_number);
		CREATE INDEX ON %[1]s (event_type);
		CREATE INDEX ON %[1]s (stored_at)`, table, rows/10*10, rows/10, shortStreams(rows))
}

func shortStreams(rows int) int { return rows/10 - 1000 }

// payload is 200 bytes of JSON.
var (
	payload = []byte(`{"order": "` + strings.Repeat("0", 32) + `", "customer": "c1", "item": "i1", "cents": 1, ` +
		`"text": "` + strings.Repeat("y", 98) + `"}`)
	metadata = []byte(`{"correlation": "` + strings.Repeat("0", 32) + `"}`)
)

// aggregate gives a writer a new stream for every ten appends.
type aggregate struct {
	id      string
	version int64
	appends int
}

// next returns the stream and the version to expect, for an append of n events.
func (a *aggregate) next(n int) (string, int64) {
	if a.appends%10 == 0 {
		a.id, a.version = "order-"+strings.ToLower(rand.Text()), -1
	}
	a.appends, a.version = a.appends+1, a.version+int64(n)
	return a.id, a.version - int64(n)
}

func plainInsert(table string) string {
	return `INSERT INTO ` + table + ` (stream_id, sequence_number, event_type, payload, metadata, occurred_at)
		VALUES ($1, $2, 'Changed', $3, $4, $5)`
}

// plainAppends is BEGIN, INSERT, COMMIT. Several events go as one batch.
func plainAppends(pool *pgxpool.Pool, table string, n int) side {
	insert := plainInsert(table)
	return side{stored: `SELECT count(*) FROM ` + table, worker: func(int) op {
		var a aggregate
		return func(ctx context.Context) (int, error) {
			id, version := a.next(n)
			return n, pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
				if n == 1 {
					_, err := tx.Exec(ctx, insert, id, version+1, payload, metadata, time.Now())
					return err
				}
				var batch pgx.Batch
				for i := range int64(n) {
					batch.Queue(insert, id, version+1+i, payload, metadata, time.Now())
				}
				return tx.SendBatch(ctx, &batch).Close()
			})
		}
	}}
}

type plainRow struct {
	position, version  int64
	stream, eventType  string
	payload, metadata  []byte
	occurred, recorded time.Time
}

func readPlain[Key string | int64](
	ctx context.Context, pool *pgxpool.Pool, table, clauses string, key Key,
) ([]plainRow, error) {
	rows, _ := pool.Query(ctx, `
		SELECT global_position, sequence_number, stream_id, event_type, payload, metadata, occurred_at, stored_at
		FROM `+table+` `+clauses, key)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (r plainRow, err error) {
		err = row.Scan(&r.position, &r.version, &r.stream, &r.eventType,
			&r.payload, &r.metadata, &r.occurred, &r.recorded)
		return r, err
	})
}

func plainStreamReads(pool *pgxpool.Pool, table string, pick func() string) side {
	return reading(func(ctx context.Context) (int, error) {
		rows, err := readPlain(ctx, pool, table,
			`WHERE stream_id = $1 AND sequence_number >= 0 ORDER BY sequence_number`, pick())
		return len(rows), err
	})
}

func plainLogRead(pool *pgxpool.Pool, table string) side {
	return reading(func(ctx context.Context) (total int, err error) {
		for after := int64(0); ; {
			rows, err := readPlain(ctx, pool, table,
				`WHERE global_position > $1 ORDER BY global_position LIMIT 4096`, after)
			if err != nil || len(rows) == 0 {
				return total, err
			}
			total, after = total+len(rows), rows[len(rows)-1].position
		}
	})
}

func reading(read op) side { return side{worker: func(int) op { return read }} }
