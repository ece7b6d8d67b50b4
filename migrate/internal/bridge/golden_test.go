package bridge

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
)

func TestGeneratedFunctions(t *testing.T) {
	for name, src := range map[string]*source.Source{"plain": sourcetest.Plain(t), "ornate": sourcetest.Ornate(t)} {
		src.Columns[0].Sorted = true
		d := definition{
			Log: sourcetest.Log, Source: src, Table: src.Table, Key: numbered{key: chooseKey(src.Table, src)},
			Writing: writing{Columns: src.Written("")},
		}
		// Package source has golden files for the mapping.
		mapping := d.Mapped(d.Key.Finds(d.Row(), "tributary_entry.tributary_key"))
		golden.Check(t, name, d.Body("note"), strings.ReplaceAll(d.Body("rows_query"), mapping, "<the row, mapped>"),
			d.Key.Finds("t", "key"), d.Body("earlier"), d.Body("enqueue"), d.Body("insert"))
	}
}
