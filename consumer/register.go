package consumer

// A restore can lose a consumer's row together with the position that StartAfter names, and the log then gives that
// position to another event. Whoever finds this out stores a refusal, because a later process could not tell.
// That is a row with a lease that never ends, which no instance can take.

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
)

// landmark tells the event at a position from any that stands there in another history.
type landmark struct {
	id       pgtype.UUID
	recorded pgtype.Timestamptz
}

func (m landmark) equal(other landmark) bool {
	return m.id == other.id && m.recorded.Time.Equal(other.recorded.Time)
}

// register creates a consumer that is new, or that a restore has lost, or else stores why not. It commits.
func (i *instance) register(ctx context.Context, tx pgx.Tx, c claim) error {
	var (
		refused    bool
		restoredTo pgtype.Int8
	)
	// A migration that has reached the position since lifts a refusal: it keeps the table's numbers.
	err := tx.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM `+i.table+`, `+i.qualify("store")+`
		               WHERE name = $1 AND position = $2 AND lease_until = 'infinity' AND position > position_floor)`,
		i.name, int64(i.startAfter)).Scan(&refused)
	if err == nil {
		err = tx.QueryRow(ctx, `SELECT (SELECT position FROM `+i.qualify("restored")+` WHERE position < $1)`,
			int64(i.startAfter)).Scan(&restoredTo)
	}
	if err != nil {
		return schema.Explain(err)
	}
	refusal := i.judgeStart(c, refused)
	lease, failure := "-infinity", pgtype.Text{}
	if refusal != nil {
		lease, failure = "infinity", pgtype.Text{String: refusal.Error(), Valid: true}
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO `+i.table+` AS c (name, position, lease_until, failure) VALUES ($1, $2, $3::text::timestamptz, $4)
		ON CONFLICT (name) DO UPDATE
		SET position = excluded.position, lease_until = excluded.lease_until, failure = excluded.failure
		WHERE c.lease_until = 'infinity'`, i.name, int64(i.startAfter), lease, failure)
	if err == nil {
		err = tx.Commit(ctx)
	}
	switch {
	case refusal != nil:
		return refusal
	case err == nil && restoredTo.Valid:
		i.logger.WarnContext(ctx, "a new consumer starts above the position that the log was restored to; "+
			"if StartAfter is from before that restore, it skips events: rebuild it under a new name",
			"start_after", i.startAfter, "restored_to", restoredTo.Int64)
	}
	return schema.Explain(err)
}

// judgeStart fails if StartAfter is known to come from another history.
func (i *instance) judgeStart(c claim, refused bool) error {
	var why string
	switch {
	case !c.open:
		return nil
	case i.startAfter > c.taken:
		why = fmt.Sprintf("is beyond the log, which ends at position %d", c.head)
	case i.start != nil && !i.start.equal(c.start):
		why = "names an event that the log has lost, along with this consumer"
	case refused:
		why = "has been refused before, when the log lacked that event"
	default:
		return nil
	}
	return fmt.Errorf("%w: StartAfter(%d) %s, so events would be skipped; after a restore, give the last position "+
		"that it kept; to insist on this one once the log has reached it, use backfill consumer delete",
		dcb.ErrHistoryChanged, i.startAfter, why)
}
