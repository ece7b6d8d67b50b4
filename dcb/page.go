package dcb

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tributary/tributary/internal/option"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Pages start small, for callers who stop early, and grow. The byte budget bounds their memory.
const (
	firstPage   = 256
	largestPage = 4096
	pageBytes   = 4 << 20
)

// cursor is what is left of a read.
type cursor struct {
	items         items
	after, before Position
	fromVersion   pgtype.Int8
	backwards     bool
	remaining     int
	pageSize      int
	// head is 0 until the first page has told it.
	head     Position
	noteHead *Position
}

func newCursor(query Query, options []ReadOption) (cursor, error) {
	c := option.Apply(cursor{before: math.MaxInt64, remaining: math.MaxInt}, options)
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
	if p.last {
		c.remaining = 0
		return
	}
	if c.head == 0 {
		c.head, c.before = p.head, min(c.before-1, p.head)+1
	}
	n := len(p.events)
	c.remaining -= n
	c.pageSize = min(4*n, largestPage, c.remaining)
	if last := p.events[n-1].Position; c.backwards {
		c.before = last
	} else {
		c.after = last
	}
}

type page struct {
	events []Recorded
	// last means that no more events match, up to head.
	last bool
	// head and open describe the log in the page's own snapshot.
	head Position
	open bool
}

func (p page) each(ctx context.Context, yield func(Recorded) bool) error {
	for _, event := range p.events {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !yield(event) {
			return errStopped
		}
	}
	return nil
}

func (s *Store) fetch(ctx context.Context, c cursor) (p page, err error) {
	err = s.read(ctx, func(db querier) error {
		rows, err := db.Query(ctx, `SELECT * FROM `+s.schema.Qualify("read")+`($1, $2, $3, $4, $5, $6, $7, $8)`,
			c.items.types, c.items.tags, int64(c.after), int64(c.before), c.fromVersion, c.pageSize, pageBytes, c.backwards)
		if err == nil {
			p, err = scanPage(rows, c.pageSize)
		}
		return err
	})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && sqlstate.Is(err, sqlstate.Tagging) {
		return p, tagIncomplete(fmt.Sprintf("the key %q", pgErr.Detail))
	}
	return p, err
}

func scanPage(rows pgx.Rows, wanted int) (p page, err error) {
	var (
		position, size     pgtype.Int8
		id                 pgtype.UUID
		eventType          pgtype.Text
		occurred, recorded pgtype.Timestamptz
		versions           []int64
		e                  Recorded
		bytes              int64
	)
	targets := []any{(*int64)(&p.head), &p.open, &position, &id, &eventType, &e.Tags, &versions,
		&e.Data, &e.Metadata, (*[]byte)(&e.Extra), &occurred, &recorded, &size}
	_, err = pgx.ForEachRow(rows, targets, func() error {
		if !position.Valid {
			return nil
		}
		e.Position, e.ID, e.Type = Position(position.Int64), id.Bytes, eventType.String
		e.OccurredAt, e.RecordedAt = occurred.Time.UTC(), recorded.Time.UTC()
		for i, version := range versions {
			e.Versions = append(e.Versions, TagVersion{Tag: e.Tags[i], Version: version})
		}
		if slices.Sort(e.Tags); len(e.Tags) == 0 {
			e.Tags = nil
		}
		p.events, bytes, e = append(p.events, e), bytes+size.Int64, Recorded{}
		return nil
	})
	p.last = len(p.events) < wanted && bytes < pageBytes
	return p, err
}
