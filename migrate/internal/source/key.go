package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// A key of several columns becomes one stream id, with hyphens between its parts. So that different keys always
// give different ids, a hyphen in any part but the last is spelled %2D, and a % that could pass for an escape, %25.
// A part of type uuid has a fixed length, and stays as it is.

const (
	joint      = ` || '-' || `
	escaped    = `replace(replace(replace(%s::text COLLATE "C", '%%25', '%%2525'), '%%2D', '%%252D'), '-', '%%2D')`
	unescaped  = `CASE WHEN %[1]s !~ '%%25(?!25|2D)' THEN replace(replace(%[1]s, '%%2D', '-'), '%%25', '%%') END`
	uuidLength = 36
)

// joinParts returns the expression that a mapping has for a key.
func joinParts(parts ...*catalog.Column) string {
	return strings.Join(catalog.Columns(parts).Quoted(), joint)
}

// streamParts undoes joinParts. It returns nil for any other expression.
func streamParts(t *catalog.Table, sql string) (parts catalog.Columns) {
	for quoted := range strings.SplitSeq(sql, joint) {
		c := t.Column(quoted)
		if c == nil {
			return nil
		}
		parts = append(parts, c)
	}
	return parts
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

// OpenEndedParts are those of the stream id that only a hyphen ends.
func (src *Source) OpenEndedParts() catalog.Columns {
	parts := src.StreamParts()
	return parts[:max(len(parts)-1, 0)].Where(func(c *catalog.Column) bool { return c.Kind != catalog.UUID })
}

func (src *Source) streamSQL() string {
	parts, open := src.StreamParts(), src.OpenEndedParts()
	if !src.EscapesKey || len(parts) < 2 {
		return src.Fields[FieldStream]
	}
	texts := make([]string, len(parts))
	for i, c := range parts {
		if texts[i] = c.Quoted + `::text COLLATE "C"`; i < len(parts)-1 && slices.Contains(open, c) {
			texts[i] = fmt.Sprintf(escaped, c.Quoted)
		}
	}
	return strings.Join(texts, joint)
}

func (src *Source) hyphenatedSQL() string {
	open, pattern := src.OpenEndedParts(), `'-'`
	if len(open) == 0 {
		return "false"
	}
	if src.EscapesKey {
		pattern = `'-|%25|%2D'`
	}
	return `concat_ws(' ', ` + strings.Join(open.Quoted(), `::text COLLATE "C", `) + `::text COLLATE "C") ~ ` + pattern
}

// reverseStream splits the stream id into the key's columns. An index on the tags table holds the result.
func (src *Source) reverseStream() (all []Likeness, err error) {
	parts := src.StreamParts()
	if parts == nil {
		return nil, fmt.Errorf("stream is the expression %s", src.Fields[FieldStream])
	}
	rest := pg.StreamOf("tag")
	for i, c := range parts {
		text := rest
		switch {
		case i == len(parts)-1:
		case c.Kind == catalog.UUID:
			text = fmt.Sprintf("left(%s, %d)", rest, uuidLength)
			rest = fmt.Sprintf("CASE WHEN substr(%[1]s, %[2]d, 1) = '-' THEN substr(%[1]s, %[3]d) END",
				rest, uuidLength+1, uuidLength+2)
		default:
			if text = "split_part(" + rest + ", '-', 1)"; src.EscapesKey {
				text = fmt.Sprintf(unescaped, text)
			}
			rest = fmt.Sprintf("substr(%[1]s, nullif(strpos(%[1]s, '-'), 0) + 1)", rest)
		}
		if c.BaseType == "bpchar" {
			// The column would take an id that ends in a space for another stream's.
			text = fmt.Sprintf("CASE WHEN right(%[1]s, 1) <> ' ' THEN %[1]s END", text)
		}
		value := fitText(c, text)
		if value == "" {
			return nil, fmt.Errorf("the stream id cannot be split into a column %s of type %s", c.Quoted, c.Type)
		}
		all = append(all, Likeness{Column: c, Value: value, Original: "tag"})
	}
	return all, nil
}

// keyParts returns the columns by which the table tells streams apart: those of its narrowest key on the version.
// Times and flags are in a key for the sake of partitions.
func (src *Source) keyParts() (narrowest catalog.Columns) {
	parts := src.StreamParts()
	if parts == nil && src.Preset != "" {
		return nil
	}
	tellsApart := func(c *catalog.Column) bool {
		unmapped := slices.Contains(src.Extra, c.Name) && c != src.ColumnOf(FieldID)
		return slices.Contains(parts, c) || unmapped && c.Kind != catalog.Time && c.BaseType != "bool" && !c.Folded
	}
	for _, k := range src.Keys {
		columns := k.Columns.Where(tellsApart)
		if k.Covers(src.VersionKey()...) && len(columns) > 0 && (narrowest == nil || len(columns) < len(narrowest)) {
			narrowest = columns
		}
	}
	if narrowest == nil {
		return parts
	}
	return narrowest
}

func (src *Source) keyPartsSQL() string {
	if p := presetNamed(src.Preset); p.key != "" && p.fields[FieldStream][0] == src.Fields[FieldStream] {
		return "ROW(" + p.key + ")::text"
	}
	if parts := src.keyParts(); len(parts) > 1 {
		return "ROW(" + strings.Join(parts.Quoted(), ", ") + ")::text"
	}
	return "NULL::text"
}

// OmittedParts are the columns of the table's key that a stream id made of columns leaves out.
func (src *Source) OmittedParts() catalog.Columns {
	parts := src.StreamParts()
	return src.keyParts().Where(func(c *catalog.Column) bool { return parts != nil && !slices.Contains(parts, c) })
}

// wholeKeyFlag is the flag that gives each of the table's keys a stream of its own.
func (src *Source) wholeKeyFlag() string {
	if parts := src.keyParts(); parts != nil {
		return MapFlag(FieldStream, joinParts(inStreamOrder(parts)...))
	}
	return "--map stream=SQL that joins the key's parts with something that they never hold"
}
