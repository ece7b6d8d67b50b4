// Package source turns a legacy table into events, and events back into its columns: it finds the mapping, from
// presets and by detection, writes it as SQL in both directions, and checks that the rows fit.
package source

import (
	"embed"
	"fmt"
	"slices"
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
	// mapped and derivedID are the parts that Project builds its query from.
	mapped    []string
	derivedID string
}

// New is given the kind of each field's expression.
func New(t *catalog.Table, m Mapping, kinds map[Field]catalog.Kind) (*Source, error) {
	src := &Source{Table: t, Mapping: m}
	for _, field := range Fields() {
		sql := "NULL"
		if src.Has(field) {
			sql = pg.Enclose(m.Fields[field])
		}
		converted, wanted := convert(field, sql, kinds[field])
		if wanted != "" {
			return nil, fmt.Errorf("%w: %s has the type %s; convert it to %s in the expression",
				finding.ErrUsage, MapFlag(field, m.Fields[field]), kinds[field], wanted)
		}
		src.mapped = append(src.mapped, converted+" AS "+string(field))
	}
	keyParts, looseParts := "NULL::text", "false"
	if parts := src.StreamParts().Quoted(); len(parts) > 1 {
		keyParts = "ROW(" + strings.Join(parts, ", ") + ")::text"
		looseParts = "strpos(concat(" + strings.Join(parts[:len(parts)-1], ", ") + `) COLLATE "C", '-') > 0`
	}
	// Deriving from a unique column keeps its values unique, also in rows that come through the view.
	seed := `version || '/' || stream`
	if c := src.ColumnOf(FieldID); t.Unique(c) && c.Kind != catalog.UUID {
		src.mapped = append(src.mapped, c.Quoted+`::text COLLATE "C" AS old_id`)
		seed = `coalesce('id/' || old_id, ` + seed + `)`
	}
	src.derivedID = uuidFrom(pg.Literal(t.Origin+"/") + " || " + seed)
	src.mapped = append(src.mapped, extraSQL(m.Extra)+" AS extra", src.verbatimSQL()+" AS verbatim",
		keyParts+" AS key_parts", looseParts+" AS loose_parts")
	return src, nil
}

// Rows is a subquery with a column for each field, in the log's types, and tag, extra and verbatim. Where the
// stream id is joined from parts, key_parts shows them, and loose_parts is whether it cannot be split again.
func (src *Source) Rows() string { return src.Over(src.Quoted, "true") }

// Over is like Rows, for the rows of another relation with the table's columns that meet a condition.
func (src *Source) Over(relation, condition string) string {
	if where := src.Condition(); where != "" {
		condition += " AND " + where
	}
	return src.Project(relation, condition)
}

// Project is Over for every row, selected or not.
func (src *Source) Project(relation, condition string) string {
	return pg.Render(templates, "project", struct {
		Mapped                     []string
		DerivedID, From, Condition string
	}{src.mapped, src.derivedID, src.As(relation), condition})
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

// HoldsMore reports whether the table has positions that the log has not.
func (src *Source) HoldsMore() bool { return src.Renumber || src.Condition() != "" }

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

// StreamParts returns the columns that the stream id is joined from, or nil for any other expression.
func (src *Source) StreamParts() catalog.Columns {
	return streamParts(src.Table, src.Fields[FieldStream])
}

// VersionKey returns the columns of the stream id and the version. The last is nil if that is an expression.
func (src *Source) VersionKey() catalog.Columns {
	return append(src.StreamParts(), src.ColumnOf(FieldVersion))
}

// FoldsStreams reports whether the table takes some different stream ids for the same.
func (src *Source) FoldsStreams() bool {
	return slices.ContainsFunc(src.StreamParts(), func(c *catalog.Column) bool { return c.Folded })
}
