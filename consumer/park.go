package consumer

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Park returns the error with which a handler gives up on its event. It may be wrapped. The handler's writes for the
// event are undone, the reason goes on record for [ListParked], and the consumer goes on. Park(nil) is nil.
//
// As after any error, the batch is rolled back, and its earlier events are handled again. An event is not parked
// for an error that came of a shutdown, of the end of the lease, or of the loss of the batch's server.
func Park(reason error) error {
	if reason == nil {
		return nil
	}
	return parking{reason}
}

type parking struct{ error }

func (p parking) Unwrap() error { return p.error }

// park records an event in the transaction that takes the checkpoint past it.
func (i *instance) park(ctx context.Context, tx pgx.Tx, failed *handlerError) error {
	// It has a record already if somebody has set the checkpoint back by hand.
	_, err := tx.Exec(ctx, `INSERT INTO `+i.qualify("parked")+` (consumer, position, reason) VALUES ($1, $2, $3)
		ON CONFLICT DO NOTHING`, i.name, int64(failed.event.Position), storable(failed.cause))
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		return fmt.Errorf("park the event at position %d: %w; grant the role INSERT on %s",
			failed.event.Position, err, i.qualify("parked"))
	}
	return schema.Explain(err)
}
