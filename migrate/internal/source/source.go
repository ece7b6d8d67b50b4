// Package source turns a legacy table into events, and events back into its columns: it finds the mapping, from
// presets and by detection, writes it as SQL in both directions, and checks that the rows fit.
package source

import (
	"cmp"
	"embed"
	"fmt"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Source is a legacy table seen through its mapping. The checks, the copy and the verification all read it.
type Source struct {
	*catalog.Table
	Mapping
	// converted holds SQL for each of the Fields in the log's type.
	converted []string
	// log is set by OnBridge.
	log string
}

// New is given the kind of each field's expression.
func New(t *catalog.Table, m Mapping, kinds map[Field]catalog.Kind) (*Source, error) {
	src := &Source{Table: t, Mapping: m}
	for _, field := range Fields() {
		sql := "NULL"
		if src.Has(field) {
			sql = pg.Enclose(src.expression(field))
		}
		converted, wanted := convert(field, sql, kinds[field])
		if wanted != "" {
			return nil, fmt.Errorf("%w: %s has the type %s; convert it to %s in the expression",
				finding.ErrUsage, MapFlag(field, m.Fields[field]), kinds[field], wanted)
		}
		src.converted = append(src.converted, converted)
	}
	return src, nil
}

func (src *Source) expression(field Field) string {
	if field == FieldStream {
		return src.streamSQL()
	}
	return src.Fields[field]
}

// ForCopying returns the source with all that an older mapping can gain while its events can still be repaired.
func (src Source) ForCopying() *Source {
	src.KeepsText = true
	return &src
}

// Rows is a subquery with a column for each field, in the log's types, and tag, extra and verbatim.
//
// Three more serve checks, and cost nothing unless they are used. Where the table's key has several parts, key_parts
// shows them, and hyphenated is whether any but the last needs escaping. unlike says how the view would show
// the row otherwise than the table does, or is NULL.
func (src *Source) Rows() string { return src.Over(src.Quoted, "true") }

// Over is like Rows, for the rows of another relation with the table's columns that meet a condition.
func (src *Source) Over(relation, condition string) string {
	if where := src.Condition(); where != "" {
		condition += " AND " + where
	}
	if src.LinkTable().Table != "" && !src.HasLinks() {
		condition += " AND tributary_link IS NULL"
	}
	return src.Project(relation, condition)
}

// Project is Over for every row, selected or not.
func (src *Source) Project(relation, condition string) string {
	var mapped []string
	for i, field := range Fields() {
		mapped = append(mapped, src.named(string(field), src.converted[i]))
	}
	mapped = append(mapped, src.named("extra", extraSQL(src.Extra)), src.named("verbatim", src.verbatimSQL()),
		src.keyPartsSQL()+" AS key_parts", src.hyphenatedSQL()+" AS hyphenated")
	// Deriving from a unique column keeps its values unique, also in rows that come through the view.
	// A copy of schema version 7 keeps its ids, and does not do so for the nil UUID.
	seed := `version || '/' || stream`
	if c := src.ColumnOf(FieldID); src.Unique(c) && (c.Kind != catalog.UUID || src.EscapesKey) {
		mapped = append(mapped, c.Quoted+`::text COLLATE "C" AS old_id`)
		seed = `coalesce('id/' || old_id, ` + seed + `)`
	}
	origin := pg.Literal(cmp.Or(src.FormerName, src.Origin) + "/")
	return pg.Render(templates, "project", struct {
		Mapped                             []string
		Prefix, DerivedID, From, Condition string
		ReadBack                           []Likeness
	}{mapped, src.Prefix, uuidFrom(origin + " || " + seed), src.As(relation), condition, src.readBack()})
}

// Condition selects the rows to migrate. It is empty if that is all of them.
func (src *Source) Condition() string {
	var conditions []string
	for _, sql := range []string{src.PresetWhere, src.Where} {
		if sql != "" {
			conditions = append(conditions, pg.Enclose(sql))
		}
	}
	return strings.Join(conditions, " AND ")
}

// HoldsMore reports whether the table has positions, rows or values that the log has not.
func (src *Source) HoldsMore() bool { return src.Renumber || src.Bridged || src.Condition() != "" }

// Has reports whether the table supplies a field.
func (src *Source) Has(field Field) bool { return src.Fields[field] != "" }

// ColumnOf returns the column that a field is, or nil for an expression or an absent field.
func (src *Source) ColumnOf(field Field) *catalog.Column { return src.Column(src.Fields[field]) }

// KeepsPositions reports whether each event has its row's position.
func (src *Source) KeepsPositions() bool { return src.Has(FieldPosition) && !src.Renumber }

// Ranged reports whether an index can fetch a range of the positions that the log will have.
func (src *Source) Ranged() bool {
	c := src.ColumnOf(FieldPosition)
	return src.KeepsPositions() && c != nil && c.Kind == catalog.Integer && c.Sorted
}
