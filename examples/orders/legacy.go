package main

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

const createLegacyTable = `
	CREATE TABLE event_store (
		global_position bigserial PRIMARY KEY,
		stream_id       text NOT NULL,
		sequence_number bigint NOT NULL,
		event_type      text NOT NULL,
		payload         jsonb NOT NULL,
		occurred_at     timestamptz NOT NULL DEFAULT now(),
		UNIQUE (stream_id, sequence_number))`

// legacyStore is the eventStore on the application's own table. The unique key is its concurrency check.
type legacyStore struct{ pool *pgxpool.Pool }

func (s legacyStore) ReadStream(ctx context.Context, streamID string, from int64) ([]streams.Recorded, error) {
	rows, err := s.pool.Query(ctx, `
		SELECT stream_id, sequence_number, global_position, event_type, payload FROM event_store
		WHERE stream_id = $1 AND sequence_number >= $2 ORDER BY sequence_number`, streamID, from)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (e streams.Recorded, err error) {
		err = row.Scan(&e.StreamID, &e.Version, &e.Position, &e.Type, &e.Data)
		return e, err
	})
}

func (s legacyStore) AppendToStream(
	ctx context.Context, streamID string, expected int64, events ...dcb.Event,
) (streams.Result, error) {
	last := streams.Result{Version: expected}
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		for _, e := range events {
			last.Version++
			err := tx.QueryRow(ctx, `
				INSERT INTO event_store (stream_id, sequence_number, event_type, payload) VALUES ($1, $2, $3, $4)
				RETURNING global_position`, streamID, last.Version, e.Type, e.Data).Scan(&last.Position)
			if err != nil {
				return err
			}
		}
		return nil
	})
	return last, err
}
