package redact

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// address is where a row lies: the OID of its table, and its ctid. Both are empty in a view.
type address struct{ table, place string }

// row is a legacy row, as the mapping reads it. One that the log lacks has only its item, since the rest may fail.
type row struct {
	item
	address
	selected bool
	// fields are those that a redaction must not change.
	fields                           string
	extra, verbatim, digest, content []byte
	// now is the row once it has been written.
	now *row
}

// rowQuery is what the template rows sees.
type rowQuery struct {
	Log                       pg.Log
	Source                    *source.Source
	Relation, TableOID, Place string
	Cells                     []string
	Digest, Tags              string
	// Sweep looks at every row that the log lacks, and Again only at those with some addresses.
	Sweep, Again bool
}

func (a *attempt) rowQuery(t *table) rowQuery {
	q := rowQuery{
		Log: a.Log, Source: t.Source, Cells: t.carried.Quoted(), Digest: mirror.RowDigest(),
		Tags: slices.Concat(a.Rules, a.renewed).TagsOfRow(a.Log),
	}
	q.Relation, q.TableOID, q.Place = t.Addressed(a.Log, "tributary_row")
	return q
}

func (a *attempt) readRows(ctx context.Context, t *table, q rowQuery, arguments ...any) ([]*row, error) {
	if err := t.UseZone(ctx, a.Conn); err != nil {
		return nil, err
	}
	rows, _ := a.Conn.Query(ctx, pg.Render(templates, "rows", q), arguments...)
	return pgx.CollectRows(rows, func(scanned pgx.CollectableRow) (*row, error) {
		var texts [][]byte
		r := &row{item: item{src: t}}
		err := scanned.Scan(&r.table, &r.place, &r.selected, &r.position, &r.tag, &r.version, &r.eventType,
			&r.before[0], &r.before[1], &texts, &r.fields, &r.extra, &r.verbatim, &r.digest, &r.content)
		for i, text := range texts {
			r.cells = append(r.cells, newCell(t.carried[i], text))
		}
		r.after, r.now = r.before, r
		return r, err
	})
}

// findRows takes the chosen events' rows, and those that would be chosen if the log had them.
func (a *attempt) findRows(ctx context.Context) error {
	if len(a.tables) == 0 {
		return nil
	}
	a.Progress("finding rows", 0, 0)
	var lacks bool
	if err := a.Conn.QueryRow(ctx, a.sql("lacks_rows")).Scan(&lacks); err != nil {
		return err
	}
	events := map[int64]*event{}
	for _, e := range a.events {
		events[e.position] = e
	}
	for _, t := range a.tables {
		q := a.rowQuery(t)
		q.Sweep = lacks && a.Tag != "" && a.streamTag() == "" && len(a.Rules) > 0
		found, err := a.readRows(ctx, t, q, a.streamTag(), a.Tag, a.Type)
		if err != nil {
			return fmt.Errorf("find the rows in %s: %w", t.Origin, err)
		}
		for _, r := range found {
			if !r.selected {
				t.leftOut = append(t.leftOut, r)
				continue
			}
			t.rows = append(t.rows, r)
			// Where a version has been used again, the event's own row is the one that is like it.
			if e := events[r.position]; e != nil && (e.row == nil || slices.Equal(e.known, r.content)) {
				e.row = r
			}
		}
	}
	return nil
}
