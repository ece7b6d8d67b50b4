package dcb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/jackc/pgx/v5/pgtype"
)

// A ReadOption adjusts [Store.Read].
type ReadOption func(*cursor)

// After leaves out the events at or below p, in either direction.
func After(p Position) ReadOption { return func(c *cursor) { c.after = p } }

// Before leaves out the events at or above p, in either direction.
func Before(p Position) ReadOption { return func(c *cursor) { c.before = p } }

// Limit stops after n events. Below 1 it fails the read with [ErrInvalid].
func Limit(n int) ReadOption { return func(c *cursor) { c.remaining = n } }

// Backwards reads from the newest event to the oldest.
func Backwards() ReadOption { return func(c *cursor) { c.backwards = true } }

// FromVersion starts at a stream's version v, inclusive, in either direction. The query must be one
// item with one tag, a stream's; otherwise the read fails with [ErrInvalid].
func FromVersion(v int64) ReadOption {
	return func(c *cursor) { c.fromVersion = pgtype.Int8{Int64: v, Valid: true} }
}

// NoteHead stores the head of the log, as the read found it, in *head. If the loop runs to its end,
// with no Limit or Before, that is the After that makes a condition cheapest to check.
// A nil head is ignored.
func NoteHead(head *Position) ReadOption { return func(c *cursor) { c.noteHead = head } }

// Read yields the events that match the query, in position order, up to the head of the log as it
// is when the loop starts. It fetches pages, and holds no connection while the loop's body runs.
// On a bridged log, it first absorbs the rows that have been committed to the table.
// A failure is yielded once and ends the sequence; a bad query or option gives [ErrInvalid], and a key
// whose tag rule is unfinished gives [ErrTagIncomplete]. A restore between two pages gives [ErrHistoryChanged].
func (s *Store) Read(ctx context.Context, query Query, options ...ReadOption) iter.Seq2[Recorded, error] {
	start, invalid := newCursor(query, options)
	return func(yield func(Recorded, error) bool) {
		err, count := cmp.Or(s.usable(), invalid), 0
		if s.usable() == nil && s.observer.Read != nil {
			done := s.observer.Read(ctx)
			defer func() { done(count, err) }()
		}
		if err == nil {
			err = s.readPages(ctx, start, func(e Recorded) bool {
				count++
				return yield(e, nil)
			})
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(Recorded{}, err)
			return
		}
		err = nil
	}
}

// errStopped means that the caller has left its loop.
var errStopped = errors.New("stopped")

func (s *Store) readPages(ctx context.Context, c cursor, yield func(Recorded) bool) (err error) {
	for p := (page{}); !p.last && c.remaining > 0; {
		err = s.upToDate(ctx, func(first bool) (behind bool, err error) {
			// Later pages end at the head that the first one told.
			c.wantAll = first && !c.wantEnd
			p, err = s.fetch(ctx, c, p)
			return p.behind, err
		})
		if err != nil {
			return fmt.Errorf("read the log: %w", err)
		}
		if err := s.sameHistory(p.end, c.mark, c.head); err != nil {
			return err
		}
		if !c.wantEnd && p.hasHead {
			c.head, c.before, c.wantEnd = p.head, min(max(c.before, 1)-1, p.head)+1, true
			if c.noteHead != nil {
				*c.noteHead = p.head
			}
		}
		if err := p.each(ctx, yield); err != nil {
			return err
		}
		c.advance(p)
	}
	return nil
}
