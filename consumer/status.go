package consumer

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
)

// Status is where a consumer stands.
type Status struct {
	Name     string       `json:"name"`
	Position dcb.Position `json:"position"`
	// Lag is the number of positions between the checkpoint and the head, whether or not their events match.
	Lag int64 `json:"lag"`
	// Active means that an instance holds the lease.
	Active bool `json:"active"`
	// Failure is why the last batch failed, until one succeeds.
	Failure string `json:"failure,omitempty"`
	// FailingAt is the position of the event that the handler failed on, if that is the Failure.
	FailingAt dcb.Position `json:"failing_at,omitempty"`
	// Parked counts the events that were parked or skipped. [ListParked] has them.
	Parked int64 `json:"parked,omitempty"`
}

// List returns a log's consumers by name. It fails with the database's error, or [dcb.ErrInvalid] for a nil argument.
func List(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store) ([]Status, error) {
	if pool == nil || log.Schema() == "" {
		return nil, errNilArgument
	}
	var head int64
	if err := pool.QueryRow(ctx, `SELECT `+qualify(log, "head()")).Scan(&head); err != nil {
		return nil, fmt.Errorf("list the consumers: %w", schema.Explain(err))
	}
	rows, _ := pool.Query(ctx, `
		SELECT name, position, greatest($1::bigint - greatest(position, 0), 0),
		       lease_until > now() AND lease_until < 'infinity', coalesce(failure, ''),
		       (SELECT count(*) FROM `+qualify(log, "parked")+` WHERE consumer = name)
		FROM `+tableOf(log)+` ORDER BY name`, head)
	all, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (s Status, err error) {
		err = row.Scan(&s.Name, &s.Position, &s.Lag, &s.Active, &s.Failure, &s.Parked)
		s.FailingAt = failingAt(s.Failure, s.Position)
		return s, err
	})
	if err != nil {
		return nil, fmt.Errorf("list the consumers: %w", schema.Explain(err))
	}
	return all, nil
}

// Parked is the record of an event that a consumer has passed without handling it, by [Park] or by [Skip].
type Parked struct {
	Position dcb.Position `json:"position"`
	// Reason is the handler's error, cut to 1,000 characters.
	Reason string `json:"reason"`
	// SkippedBy is the database role that skipped the event, or "" if the handler parked it.
	SkippedBy string    `json:"skipped_by,omitempty"`
	At        time.Time `json:"at"`
}

const parkedColumns = `position, reason, coalesce(skipped_by, ''), parked_at`

func scanParked(row pgx.CollectableRow) (Parked, error) {
	p, err := pgx.RowToStructByPos[Parked](row)
	p.At = p.At.UTC()
	return p, err
}

// ListParked returns the last n events that a consumer has parked or had skipped, from the highest position down.
// It fails with [ErrNotFound], with [dcb.ErrInvalid] for a bad argument, or with the database's error.
func ListParked(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string, n int) ([]Parked, error) {
	if err := check(pool, log, name); err != nil {
		return nil, err
	}
	if n < 1 {
		return nil, fmt.Errorf("%w: %d parked events are asked for; give 1 or more", dcb.ErrInvalid, n)
	}
	rows, _ := pool.Query(ctx, `SELECT `+parkedColumns+` FROM `+qualify(log, "parked")+`
		WHERE consumer = $1 ORDER BY position DESC LIMIT $2`, name, n)
	all, err := pgx.CollectRows(rows, scanParked)
	if err == nil && len(all) == 0 {
		_, err = readRow(ctx, pool, log, name, "")
	}
	if err != nil {
		return nil, fmt.Errorf("list what consumer %q has parked: %w", name, schema.Explain(err))
	}
	return all, nil
}
