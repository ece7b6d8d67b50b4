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
func indexSQL(src *source.Source, log pg.Log) (statements []string, err error) {
	columns, err := src.Likenesses(log)
	if err != nil {
		return nil, err
	}
	keys := []catalog.Columns{src.VersionKey()}
	if c := src.ColumnOf(source.FieldPosition); c != nil {
		keys = append(keys, catalog.Columns{c})
	}
	for _, key := range keys {
		var expressions []string
		var computed []named
		for _, c := range key {
			sql := "(" + columns[slices.Index(src.Columns, c)].Value + ")"
			expressions = append(expressions, sql)
			if strings.Contains(sql, "substr(") || strings.Contains(sql, "CASE") {
				computed = append(computed, nameFor(sql))
			}
		}
		statements = append(statements, pg.Render(templates, "index", struct {
			Log      pg.Log
			Index    named
			Computed []named
		}{log, nameFor(strings.Join(expressions, ", ")), computed}))
	}
	return statements, nil
}

type named struct{ Name, Definition string }

// nameFor names an object by its content, so that a second attempt finds it, and a changed column type does not.
func nameFor(definition string) named {
	digest := sha256.Sum256([]byte(definition))
	return named{fmt.Sprintf("legacy_%x", digest[:6]), definition}
}
