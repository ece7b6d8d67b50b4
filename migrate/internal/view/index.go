package view

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// indexSQL indexes the tags table by the view's expressions for the stream and version, and for the position.
func indexSQL(src *source.Source, log pg.Log, indexes []catalog.Index, live bool) (statements []string, err error) {
	columns, err := src.Likenesses(log)
	if err != nil {
		return nil, err
	}
	create := func(template, definition string) {
		statements = append(statements, pg.Render(templates, template, struct {
			Log              pg.Log
			Name, Definition string
			Live             bool
		}{log, nameFor(definition), definition, live}))
	}
	keys := []catalog.Columns{streamKey(src, indexes)}
	if c := src.ColumnOf(source.FieldPosition); c != nil {
		keys = append(keys, catalog.Columns{c})
	}
	for _, key := range keys {
		var expressions []string
		for _, c := range key {
			sql := "(" + columns[slices.Index(src.Columns, c)].Value + ")"
			expressions = append(expressions, sql)
			if strings.Contains(sql, "substr(") || strings.Contains(sql, "CASE") {
				create("statistics", sql)
			}
		}
		create("index", strings.Join(expressions, ", "))
	}
	return statements, nil
}

// streamKey has the stream's parts in the order of the table's own key, so that it serves the same queries.
func streamKey(src *source.Source, indexes []catalog.Index) catalog.Columns {
	parts := src.StreamParts()
	for _, index := range indexes {
		if index.Unique && sameColumns(index.Columns, src.VersionKey()) {
			ordered := index.Columns.Where(func(c *catalog.Column) bool { return slices.Contains(parts, c) })
			return append(ordered, src.ColumnOf(source.FieldVersion))
		}
	}
	return src.VersionKey()
}

// serves reports whether the view's indexes find rows as well as one of the table's did.
func serves(src *source.Source, key, index catalog.Columns) bool {
	parts := key[:len(key)-1]
	switch {
	case len(index) == 0:
		return false
	case index[0] == src.ColumnOf(source.FieldPosition) || sameColumns(index, key):
		return true
	case len(index) < len(parts):
		return slices.Equal(index, parts[:len(index)])
	}
	return index[0] == parts[0] && sameColumns(index[:len(parts)], parts)
}

func sameColumns(a, b catalog.Columns) bool {
	return len(a) == len(b) && catalog.Key{Columns: a}.Covers(b...)
}

// nameFor names an object by its content, so that a second attempt finds it, and a changed column type does not.
func nameFor(definition string) string {
	digest := sha256.Sum256([]byte(definition))
	return fmt.Sprintf("legacy_%x", digest[:6])
}
