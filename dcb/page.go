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
	firstPage   = 1024
	largestPage = 4096
	pageBytes   = 16 << 20
	// Each page looks at every item of the query, so it may have this many events for each.
	eventsPerItem = 32
)

// cursor is what is left of a read.
type cursor struct {
	query Query
	// Each item's types and tags, as the SQL function read_page takes them.
	types, tags   []string
	after, before Position
	fromVersion   pgtype.Int8
	backwards     bool
	remaining     int
	pageSize      int
	// head is 0 until a page has told it. A page that ends the read need not, unless wantHead is set.
	head     Position
	wantHead bool
	noteHead *Position
	// With wantAll, a bridged log gives no page while it has rows to absorb.
	wantAll bool
	// With wantEnd, a page comes with the log's end, and is checked against the highest event seen so far.
	wantEnd bool
	mark    mark
}

func newCursor(query Query, options []ReadOption) (cursor, error) {
	c := option.Apply(cursor{before: math.MaxInt64, remaining: math.MaxInt}, options)
	c.pageSize, c.wantHead = min(max(firstPage, eventsPerItem/4*len(query)), c.remaining), c.noteHead != nil
	checked, err := new(querySize).add(query)
	if err != nil {
		return c, err
	}
	c.query = checked
	for _, item := range checked {
		c.types, c.tags = append(c.types, arrayLiteral(item.Types)), append(c.tags, arrayLiteral(item.Tags))
	}
	if c.remaining < 1 {
		return c, fmt.Errorf("%w: the limit is %d; give 1 or more", ErrInvalid, c.remaining)
	}
	if c.fromVersion.Valid && (len(query) != 1 || len(query[0].Tags) != 1 || !isStream(query[0].Tags[0])) {
		return c, fmt.Errorf("%w: FromVersion needs a stream; give a query of one item with one stream tag",
			ErrInvalid)
	}
	return c, nil
}

// everyEntry follows all events and all links after a mark.
func everyEntry(from mark) cursor {
	return cursor{
		after: from.position, before: math.MaxInt64, remaining: math.MaxInt, pageSize: firstPage,
		wantEnd: true, mark: from,
	}
}

// advance moves past a page's events, and sizes the next page.
func (c *cursor) advance(p page) {
	n := len(p.events)
	if n > 0 && c.backwards {
		c.before = p.events[n-1].Position
		c.mark.raise(markOf(p.events[0]))
	} else if n > 0 {
		c.after = p.events[n-1].Position
		c.mark.raise(markOf(p.events[n-1]))
	}
	c.remaining -= n
	most := max(largestPage, eventsPerItem*len(c.tags))
	c.pageSize = min(max(4*n, 16), most, max(pageBytes/(2*p.largest+1), 1), c.remaining)
}

type page struct {
	events []Recorded
	// last means that no more events match, up to head.
	last bool
	// largest is the size of the largest event up to and including one that was too large for the page.
	largest int
	// head is the log's in the page's own snapshot, if hasHead is set.
	head    Position
	hasHead bool
	// behind stands in place of all that.
	behind bool
	// end is the log's just before that snapshot, if the cursor wanted it.
	end logEnd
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

// fetch returns a page that is the last, or tells the head or the end. It reuses the memory of an earlier one.
func (s *Store) fetch(ctx context.Context, c cursor, earlier page) (p page, err error) {
	largest := math.MaxInt
	if c.pageSize > 1 {
		largest = pageBytes / c.pageSize
	}
	sql := `SELECT position, id, type, tags, versions, occurred_at, recorded_at, data, metadata, extra, size,
		coalesce(link_to, 0) FROM ` + s.schema.Qualify("read_page") + `($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`
	err = s.read(ctx, func(db source) (head Position, err error) {
		p = page{events: earlier.events[:0]}
		args := []any{
			c.types, c.tags, int64(c.after), int64(min(c.before, db.upTo+1)), c.fromVersion,
			c.pageSize, largest, c.backwards, !c.wantEnd && (c.wantHead || s.replicated()), c.wantAll,
		}
		scan := func(rows pgx.Rows) error { return p.scan(db, rows, c.pageSize, largest) }
		if c.wantEnd {
			var batch pgx.Batch
			s.queueEnd(&batch, db, c.mark, &p.end)
			batch.Queue(sql, args...).Query(scan)
			err = db.SendBatch(ctx, &batch).Close()
			if p.end.head < max(c.mark.position, c.head) {
				// A standby that was behind then is so for this read, whatever the page holds.
				return p.end.head, err
			}
			// The page may reach past the end that was read before it.
			for _, e := range p.events {
				head = max(head, e.Position)
			}
			return max(head, p.end.head), err
		}
		rows, err := db.Query(ctx, sql, args...)
		if err == nil {
			err = scan(rows)
		}
		p.head = min(p.head, db.upTo)
		return p.head, err
	})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && sqlstate.Is(err, sqlstate.Tagging) {
		return p, tagIncomplete(fmt.Sprintf("the key %q", pgErr.Detail))
	}
	if err == nil && !p.last && !p.hasHead && !c.wantEnd {
		c.wantHead, c.wantAll = true, false
		return s.fetch(ctx, c, p)
	}
	return p, err
}

func (p *page) scan(db source, rows pgx.Rows, wanted, largest int) error {
	var (
		id                 pgtype.UUID
		eventType          pgtype.Text
		occurred, recorded pgtype.Timestamptz
		size               pgtype.Int8
		versions           []int64
		e                  Recorded
		cut                bool
	)
	targets := []any{
		(*int64)(&e.Position), &id, &eventType, &e.Tags, &versions, &occurred, &recorded,
		&e.Data, &e.Metadata, (*[]byte)(&e.Extra), &size, (*int64)(&e.LinkTo),
	}
	_, err := pgx.ForEachRow(rows, targets, func() error {
		if db.alive(); !id.Valid {
			p.head, p.hasHead, p.behind = e.Position, true, eventType.String == "behind"
			return nil
		}
		if !cut {
			p.largest, cut = max(p.largest, int(size.Int64)), int(size.Int64) > largest
		}
		if cut {
			return nil
		}
		e.ID, e.Type = id.Bytes, eventType.String
		e.OccurredAt, e.RecordedAt = occurred.Time.UTC(), recorded.Time.UTC()
		for i, version := range versions {
			e.Versions = append(e.Versions, TagVersion{Tag: e.Tags[i], Version: version})
		}
		if slices.Sort(e.Tags); len(e.Tags) == 0 {
			e.Tags = nil
		}
		if len(p.events) == cap(p.events) {
			// Most reads are short. One that is not will probably fill its page.
			p.events = slices.Grow(p.events, min(max(16, 15*len(p.events)), wanted-len(p.events)))
		}
		p.events, e = append(p.events, e), Recorded{}
		return nil
	})
	p.last = len(p.events) < wanted && !cut
	return err
}
