package view

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
)

func TestViewAndItsTriggers(t *testing.T) {
	frozen := map[string][]catalog.Type{"ornate": {
		{Name: "public.kind", IsEnum: true, Parts: []string{"Born", "it's"}},
		{Name: "public.pair", Parts: []string{"n"}},
	}}
	for name, src := range map[string]*source.Source{"plain": sourcetest.Plain(t), "ornate": sourcetest.Ornate(t)} {
		prepare, err := indexSQL(src, sourcetest.Log, nil, name == "ornate")
		pgtest.Must(t, err)
		golden.Check(t, name+"_prepare", append(prepare, fillSQL(src, sourcetest.Log))...)

		create, err := createSQL(src, sourcetest.Log, "ev_legacy", frozen[name])
		pgtest.Must(t, err)
		// Package source has golden files for the mapping.
		mapping := strings.ReplaceAll(definition{Source: src}.Mapped(), "'", "''")
		golden.Check(t, name+"_create", strings.ReplaceAll(create, mapping, "<the new row, mapped>"))
	}
}
