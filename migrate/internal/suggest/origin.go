package suggest

import (
	"context"
	"embed"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/sample"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// These bound the cost, whatever the size of the table.
const (
	pages = 1000
	// mostEvents is more than those pages hold, unless rows are tiny. firstEvents are read where there are no pages.
	mostEvents, firstEvents = 100_000, 10_000
	// longest is how many bytes of a payload are read.
	longest = 16 << 10
	// A field's values are looked for among the streams: so many values, in so many categories.
	probes, mostCategories = 20, 20
)

// Origin is a table or a log.
type Origin struct {
	table *catalog.Table
	// src is nil for a log.
	src *source.Source
	log pg.Log
	// unindexed is set for a log whose first copy is under way.
	unindexed bool
}

// Table is a legacy table, through its mapping.
func Table(src *source.Source) Origin { return Origin{table: src.Table, src: src} }

// Log is a log's events.
func Log(ctx context.Context, conn *pg.Conn, log pg.Log, unindexed bool) (Origin, error) {
	t, err := catalog.Describe(ctx, conn, log.Qualify("events"))
	return Origin{table: t, log: log, unindexed: unindexed}, err
}

func (o Origin) events(relation string) string {
	if o.src == nil {
		return pg.Render(templates, "log_rows", relation)
	}
	return o.src.Over(relation, "true")
}

// read adds a sample to the survey, and reports whether that was all.
func (o Origin) read(ctx context.Context, conn *pg.Conn, s *survey) (whole bool, err error) {
	scan := func(relation string, most int64) (int64, error) {
		var (
			id                    *string
			eventType             string
			data, metadata, extra []byte
		)
		rows, _ := conn.Query(ctx, pg.Render(templates, "sample", struct {
			Rows, Link    string
			Longest, Most int64
		}{o.events(relation), stream.LinkType, longest, most}))
		tag, err := pgx.ForEachRow(rows, []any{&id, &eventType, &data, &metadata, &extra}, func() error {
			s.add(id, eventType, data, metadata, extra)
			return nil
		})
		return tag.RowsAffected(), err
	}
	if o.table.IsTable {
		spread, whole, err := sample.Spread(ctx, conn, o.table, pages)
		if err != nil {
			return false, err
		}
		// The pages may have held nothing that the mapping selects.
		if n, err := scan(spread, mostEvents); err != nil || whole || n > 0 {
			return whole && n < mostEvents, err
		}
	}
	n, err := scan(o.table.Quoted, firstEvents)
	return n < firstEvents, err
}

// findStreams looks for the streams that some fields' values may name, and that the sample lacks.
func (o Origin) findStreams(ctx context.Context, conn *pg.Conn, s *survey, fields []*field) error {
	var values []string
	for _, f := range fields {
		for _, value := range f.probed() {
			values = append(append(values, value), otherCases(value)...)
		}
	}
	ids := slices.Clone(values)
	if o.src == nil || len(o.src.StreamParts()) == 1 {
		for _, category := range s.categories() {
			for _, value := range values {
				ids = append(ids, category+"-"+value)
			}
		}
	}
	query, fits, err := o.streamsSQL(ctx, conn)
	if query == "" {
		return err
	}
	slices.Sort(ids)
	var id, eventType string
	rows, _ := conn.Query(ctx, query, slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return !fits(id) }))
	_, err = pgx.ForEachRow(rows, []any{&id, &eventType}, func() error {
		if eventType != stream.LinkType {
			s.noteStream(id, eventType)
		}
		return nil
	})
	return err
}

// streamsSQL gives a query for streams by their ids, and which ids it can take. It is "" if no index finds them.
func (o Origin) streamsSQL(ctx context.Context, conn *pg.Conn) (query string, fits func(string) bool, err error) {
	fits = isASCII
	if o.src == nil {
		if !o.unindexed {
			query = pg.Render(templates, "log_streams", o.log)
		}
		return query, fits, nil
	}
	parts := o.src.StreamParts()
	if !o.table.IsTable || !slices.ContainsFunc(parts, func(c *catalog.Column) bool { return c.Sorted }) {
		return "", nil, nil
	}
	last, sqlType := parts[len(parts)-1], "text"
	keyed := func(k catalog.Key) bool { return k.Covers(parts...) }
	switch {
	case !last.Sorted && !slices.ContainsFunc(o.table.Keys, keyed):
		return "", nil, nil
	case last.Kind == catalog.UUID:
		sqlType, fits = "uuid", uuid.MatchString
	case last.Kind == catalog.Integer:
		sqlType, fits = "bigint", func(id string) bool { _, err := strconv.ParseInt(id, 10, 64); return err == nil }
	case last.Kind != catalog.Text:
		return "", nil, nil
	case last.BaseType == "bpchar":
		sqlType = "bpchar"
	}
	sampled, _, err := sample.Spread(ctx, conn, o.table, pages)
	if err != nil {
		return "", nil, err
	}
	found := pg.Render(templates, "table_streams", struct {
		Table, Sampled, Type string
		Leading              catalog.Columns
		Last                 *catalog.Column
		Most, Kinds          int
	}{o.table.Quoted, sampled, sqlType, parts[:len(parts)-1], last, mostEvents, mostCategories})
	return fmt.Sprintf(`SELECT stream, type FROM %s r WHERE type IS NOT NULL`, o.events(found)), fits, nil
}
