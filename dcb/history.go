package dcb

// After a restore, the log uses positions again for other events. So a reader that goes on from a position
// remembers the event that stood there, and each page checks that it still does.

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
)

// mark is an event that a reader has seen, or zero. The time tells it from a repeat of its append.
type mark struct {
	position Position
	id       uuid.UUID
	recorded time.Time
}

func markOf(e Recorded) mark { return mark{e.Position, e.ID, e.RecordedAt} }

func (m mark) is(other mark) bool {
	return m.position == other.position && m.id == other.id && m.recorded.Equal(other.recorded)
}

func (m *mark) raise(to mark) {
	if to.position > m.position {
		*m = to
	}
}

// logEnd is a row from the SQL function log_end, which documents it.
type logEnd struct {
	open, bridged, behind, tagging bool
	head, taken                    Position
	// last is the event at the head, unless the read was bounded below it. marked is the one that was asked for.
	last, marked mark
}

func (end logEnd) ordinary() bool { return end.open && !end.tagging }

func (s *shared) queueEnd(batch *pgx.Batch, db source, m mark, end *logEnd) {
	batch.Queue(`SELECT open, bridged, behind, tagging, head, taken, head_id, head_time, mark_id, mark_time FROM `+
		s.schema.Qualify("log_end")+`($1)`, int64(m.position),
	).QueryRow(func(row pgx.Row) error {
		var (
			ids   [2]pgtype.UUID
			times [2]pgtype.Timestamptz
		)
		err := row.Scan(&end.open, &end.bridged, &end.behind, &end.tagging, &end.head, &end.taken,
			&ids[0], &times[0], &ids[1], &times[1])
		end.last = mark{end.head, ids[0].Bytes, times[0].Time.UTC()}
		end.marked = mark{m.position, ids[1].Bytes, times[1].Time.UTC()}
		if end.head > db.upTo {
			end.head, end.last = db.upTo, mark{}
		}
		return err
	})
}

// readEnd is a reading of the log's end alone.
func (s *shared) readEnd(ctx context.Context, m mark, end *logEnd) reading {
	return func(db source) (Position, error) {
		var batch pgx.Batch
		s.queueEnd(&batch, db, m, end)
		err := db.SendBatch(ctx, &batch).Close()
		return end.head, err
	}
}

// sameHistory fails unless the log still has the marked event, and reaches a head that it had.
// A log that is not open is a copy under repair, and a transaction may have rolled its own events back.
func (s *Store) sameHistory(end logEnd, m mark, head Position) error {
	switch {
	case !end.open || s.tx != nil:
		return nil
	case end.head < head:
		return historyChanged("it ends at position %d, and has ended at %d", end.head, head)
	case m.position > 0 && !end.marked.is(m):
		return historyChanged("it ends at position %d, and no longer has the event that was read at %d",
			end.head, m.position)
	}
	return nil
}

// checkStart fails if a reader begins from a position that this history has not given out.
func (s *shared) checkStart(ctx context.Context, end logEnd, after Position) error {
	if after > end.taken && s.replicated() {
		// The replica may only be late.
		if _, err := s.readFrom(ctx, s.pool, noBound, s.readEnd(ctx, mark{}, &end)); err != nil {
			return err
		}
	}
	if after > end.taken {
		return historyChanged("it ends at position %d, before the checkpoint %d", end.head, after)
	}
	return nil
}

func historyChanged(format string, head, position Position) error {
	return fmt.Errorf("%w: %s; if it was restored or has failed over, "+
		"undo what was built from the events that it lost, and read on from the last that it kept",
		ErrHistoryChanged, fmt.Sprintf(format, head, position))
}
