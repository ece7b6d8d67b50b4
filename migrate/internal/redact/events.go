package redact

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/payload"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// event is a chosen one. What stands beside its payloads is changed in place, to what it is to become.
type event struct {
	item
	id, xmin   string
	occurredAt time.Time
	// tags are all but those of its streams.
	tags, untag []string
	// extra and verbatim are the event's, and rowExtra is kept for its row in the table returned.
	extra, verbatim, rowExtra kept
	// digest and content are those of that table. known is the content by which a bridge knows its row.
	digest, content, known []byte

	row *row
	// changed is set if it is to be written, and retagged if that gave it a new tag.
	changed, retagged bool
}

func (a *attempt) chooseEvents(ctx context.Context) error {
	a.Progress("finding events", 0, 0)
	tags := []string{a.Tag}
	if tag := a.streamTag(); tag != "" {
		tags = []string{tag, "late-" + tag, "former-" + tag}
	}
	positions, err := a.positions(ctx)
	if err == nil {
		err = a.Conn.Run(ctx, a.sql("begin"))
	}
	if err == nil {
		_, err = a.Conn.Exec(ctx, a.sql("choose"), tags, positions, a.Type, a.streamTag())
	}
	if err == nil {
		err = a.Conn.Run(ctx, `ANALYZE tributary_chosen, tributary_streams`)
	}
	if err == nil {
		rows, _ := a.Conn.Query(ctx, a.sql("events"))
		a.events, err = pgx.CollectRows(rows, a.scanEvent)
	}
	if err != nil {
		return fmt.Errorf("find the events: %w", err)
	}
	a.result.Chosen = int64(len(a.events))
	return nil
}

// positions are those that are asked for, or those that would have the tag if its rules were new.
func (a *attempt) positions(ctx context.Context) ([]int64, error) {
	if len(a.renewed) == 0 {
		return a.Positions, nil
	}
	rows, _ := a.Conn.Query(ctx, pg.Render(templates, "encoded_twice", struct {
		Log  pg.Log
		Tags string
	}{a.Log, a.renewed.TagsOfRow(a.Log)}), a.Tag)
	return pgx.CollectRows(rows, pgx.RowTo[int64])
}

func (a *attempt) scanEvent(row pgx.CollectableRow) (*event, error) {
	e := new(event)
	err := row.Scan(&e.position, &e.xmin, &e.id, &e.tag, &e.version, &e.eventType, &e.tags, &e.before[0], &e.before[1],
		&e.extra.text, &e.verbatim.text, &e.rowExtra.text, &e.digest, &e.content, &e.known, &e.occurredAt)
	e.src, e.verbatim.verbatim = a.sourceOf(e.tag), true
	e.tags = slices.DeleteFunc(e.tags, ofStream.MatchString)
	for _, k := range e.kept() {
		e.cells = append(e.cells, k.read(e.src)...)
	}
	return e, err
}

func (e *event) kept() []*kept { return []*kept{&e.extra, &e.verbatim, &e.rowExtra} }

// ofStream matches a stream's tag, also on an event that came too late for it or has been displaced from it.
var ofStream = regexp.MustCompile(`^(late-|former-)?` + stream.Prefix)

// splitTag takes a tag with no key for a value.
func splitTag(tag string) (key, value string) {
	if key, value, ok := strings.Cut(tag, ":"); ok {
		return key, value
	}
	return "", tag
}

// settleEvents works out what each event becomes, now that its row is as it will be.
func (a *attempt) settleEvents(ctx context.Context) error {
	for _, e := range a.events {
		e.changed = e.hasChanged() || len(e.untag) > 0
		if e.row == nil {
			// The log alone still knows the large objects of a row that has gone.
			if err := a.writeObjects(ctx, e.cells); err != nil {
				return err
			}
		}
		for _, k := range e.kept() {
			k.write()
		}
		if e.row != nil && (e.changed || e.row.hasChanged()) {
			e.changed = true
			e.follow(e.row)
		}
	}
	return nil
}

// follow makes the event verify against its row as it did before. One that differed otherwise goes on differing,
// but keeps no digest of what was erased.
func (e *event) follow(r *row) {
	now := r.now
	alike := payload.Same(e.after[0], now.before[0]) && payload.Same(e.after[1], now.before[1])
	plain := e.digest == nil
	matched := alike && (plain || e.eventType == now.eventType) || plain && !e.src.Bridged
	if e.content != nil || plain {
		matched = matched || bytes.Equal(e.known, r.content)
	} else {
		matched = matched || bytes.Equal(e.digest, r.digest)
	}
	switch {
	case plain && matched:
		e.after = now.before
	case matched:
		e.digest = now.digest
		if e.content != nil {
			e.content = now.content
		}
	case !plain:
		e.digest = []byte{}
		if e.content != nil {
			e.content = []byte{}
		}
	}
	if matched && e.rowExtra.text != nil {
		e.rowExtra.text = now.extra
	}
	if matched && (plain || e.extra.text != nil) {
		e.extra.text, e.verbatim.text = now.extra, now.verbatim
	}
}

// amendBatch bounds the events in one statement.
const amendBatch = 500

func (a *attempt) amendEvents(ctx context.Context) error {
	changed := slices.DeleteFunc(slices.Clone(a.events), func(e *event) bool { return !e.changed })
	a.result.Changed, a.result.Tags = []int64{}, nil
	for batch := range slices.Chunk(changed, amendBatch) {
		a.Progress("erasing", int64(len(a.result.Changed)), int64(len(changed)))
		if err := a.amend(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) amend(ctx context.Context, batch []*event) error {
	var (
		positions []int64
		xmins     []string
		columns   [8][][]byte
	)
	for _, e := range batch {
		untag, err := json.Marshal(append([]string{}, e.untag...))
		if err != nil {
			return err
		}
		positions, xmins = append(positions, e.position), append(xmins, e.xmin)
		for i, value := range [][]byte{
			e.after[0], e.after[1], e.extra.text, e.verbatim.text, untag, e.rowExtra.text, e.digest, e.content,
		} {
			columns[i] = append(columns[i], value)
		}
	}
	rows, _ := a.Conn.Query(ctx, a.sql("amend"), positions, xmins,
		columns[0], columns[1], columns[2], columns[3], columns[4], columns[5], columns[6], columns[7])
	var (
		n            int
		lost, gained []string
	)
	done, err := pgx.ForEachRow(rows, []any{&n, &lost, &gained}, func() error {
		e := batch[n-1]
		e.tags = slices.DeleteFunc(e.tags, func(tag string) bool { return slices.Contains(lost, tag) })
		e.retagged, a.result.Tags = len(gained) > 0, append(a.result.Tags, lost...)
		return nil
	})
	if err != nil {
		return fmt.Errorf("change the events: %w", err)
	}
	if int(done.RowsAffected()) != len(batch) {
		return errMoved
	}
	a.result.Changed = append(a.result.Changed, positions...)
	return nil
}

func (a *attempt) retagged() []int64 {
	positions := []int64{}
	for _, e := range a.events {
		if e.retagged {
			positions = append(positions, e.position)
		}
	}
	return positions
}
