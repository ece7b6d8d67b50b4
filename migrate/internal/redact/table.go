package redact

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source"
)

// table is a source, with what its columns are for and the rows that have been found in it.
type table struct {
	*source.Source
	// holders are the columns that each payload is read from, and spared its members that give other fields.
	holders [len(parts)]catalog.Columns
	spared  [len(parts)][]string
	// whole columns are mapped, and carried ones are the rest and the holders.
	whole, carried catalog.Columns
	// places has the columns that give other fields, and needed those that no mere likeness of values may clear.
	places, needed map[*catalog.Column]bool

	// leftOut are rows of the chosen streams that are no events. They may be another log's, so they are only read.
	rows, leftOut []*row
}

func newTables(sources []*source.Source) (all []*table) {
	for _, src := range sources {
		t := &table{Source: src, places: map[*catalog.Column]bool{}, needed: map[*catalog.Column]bool{}}
		for i, part := range parts {
			t.holders[i], t.spared[i] = src.Mentioned(src.Fields[part.field]), src.MembersRead(part.field)
		}
		t.whole = src.Whole()
		for _, c := range src.Columns {
			holds := slices.Contains(t.holders[0], c) || slices.Contains(t.holders[1], c)
			t.places[c] = !holds && src.Places(c)
			t.needed[c] = holds || slices.ContainsFunc(src.Keys, func(k catalog.Key) bool { return k.Covers(c) })
			if holds || !slices.Contains(t.whole, c) {
				t.carried = append(t.carried, c)
			}
		}
		all = append(all, t)
	}
	return all
}

// Written is the SQL name of the table that has the payloads.
func (t *table) Written() string {
	if t.Joined() {
		return t.Origin
	}
	return t.Quoted
}

// sourceOf returns the table that has a stream, or nil.
func (a *attempt) sourceOf(tag string) (owner *table) {
	for _, t := range a.tables {
		if strings.HasPrefix(tag, stream.Prefix+t.Prefix) && (owner == nil || owner.Prefix == "") {
			owner = t
		}
	}
	return owner
}

func (a *attempt) rows() (all []*row) {
	for _, t := range a.tables {
		all = append(all, t.rows...)
	}
	return all
}
