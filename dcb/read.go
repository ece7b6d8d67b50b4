package dcb

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tributary/tributary/internal/sqlstate"
)

// Pages start small, for callers who stop early, and grow. The byte budget bounds their memory.
const (
	firstPage   = 256
	largestPage = 4096
	pageBytes   = 4 << 20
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

// cursor is what is left of a read.
type cursor struct {
	items         items
	after, before Position
	fromVersion   pgtype.Int8
	backwards     bool
	remaining     int
	pageSize      int
}

// Read yields the events that match the query, in position order, up to the head of the log as it
// is when the loop starts. It fetches pages, and holds no connection while the loop's body runs.
// A failure is yielded once and ends the sequence; a bad query or option gives [ErrInvalid], and a key
// whose tag rule is unfinished gives [ErrTagIncomplete].
func (s *Store) Read(ctx context.Context, query Query, options ...ReadOption) iter.Seq2[Recorded, error] {
	start, invalid := newCursor(query, options)
	return func(yield func(Recorded, error) bool) {
		if invalid != nil {
			yield(Recorded{}, invalid)
			return
		}
		for c := start; c.remaining > 0; {
			var p page
			err := retryRead(ctx, func() (err error) {
				p, err = s.fetch(ctx, c)
				return err
			})
			if err != nil {
				yield(Recorded{}, fmt.Errorf("read the log: %w", err))
				return
			}
			for _, event := range p.events {
				if err := ctx.Err(); err != nil {
					yield(Recorded{}, err)
					return
				}
				if !yield(event, nil) {
					return
				}
			}
			c.advance(p)
		}
	}
}

func newCursor(query Query, options []ReadOption) (cursor, error) {
	c := cursor{before: math.MaxInt64, remaining: math.MaxInt}
	for _, option := range options {
		option(&c)
	}
	c.pageSize = min(firstPage, c.remaining)
	if err := c.items.add(query); err != nil {
		return c, err
	}
	if c.remaining < 1 {
		return c, fmt.Errorf("%w: the limit is %d; give 1 or more", ErrInvalid, c.remaining)
	}
	if c.fromVersion.Valid && (len(query) != 1 || len(query[0].Tags) != 1 || !isStream(query[0].Tags[0])) {
		return c, fmt.Errorf("%w: FromVersion needs a stream; give a query of one item with one stream tag", ErrInvalid)
	}
	return c, nil
}

func (c *cursor) advance(p page) {
	n := len(p.events)
	if n < c.pageSize && p.bytes < pageBytes {
		c.remaining = 0
		return
	}
	c.remaining -= n
	c.pageSize = min(4*n, largestPage, c.remaining)
	if last := p.events[n-1].Position; c.backwards {
		c.before = last
	} else {
		c.after, c.before = last, min(c.before-1, p.head)+1
	}
}

type page struct {
	events []Recorded
	head   Position
	bytes  int
}

func (s *Store) fetch(ctx context.Context, c cursor) (p page, err error) {
	rows, err := s.pool.Query(ctx, `SELECT * FROM `+s.schema.Qualify("read")+`($1, $2, $3, $4, $5, $6, $7, $8)`,
		c.items.types, c.items.tags, int64(c.after), int64(c.before), c.fromVersion, c.pageSize, pageBytes, c.backwards)
	if err != nil {
		return p, err
	}
	events, err := pgx.CollectRows(rows, p.scan)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && sqlstate.Is(err, sqlstate.Tagging) {
		return p, tagIncomplete(fmt.Sprintf("the key %q", pgErr.Detail))
	}
	p.events = events
	return p, err
}

func (p *page) scan(row pgx.CollectableRow) (e Recorded, err error) {
	var (
		versions []int64
		occurred pgtype.Timestamptz
		size     int
	)
	err = row.Scan((*int64)(&p.head), (*int64)(&e.Position), (*[16]byte)(&e.ID), &e.Type, &e.Tags, &versions,
		&e.Data, &e.Metadata, (*[]byte)(&e.Extra), &occurred, &e.RecordedAt, &size)
	if err != nil {
		return e, err
	}
	p.bytes += size
	e.OccurredAt, e.RecordedAt = occurred.Time.UTC(), e.RecordedAt.UTC()
	for i, version := range versions {
		e.Versions = append(e.Versions, TagVersion{Tag: e.Tags[i], Version: version})
	}
	if slices.Sort(e.Tags); len(e.Tags) == 0 {
		e.Tags = nil
	}
	return e, nil
}
