package migrate

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
)

// source is a legacy table seen through its mapping. The checks, the copy and the verification all read it.
type source struct {
	*table
	Mapping
	// rows is a subquery with a column for each field, in the log's types, and tag, extra and verbatim.
	// Where the stream id is joined from parts, key_parts shows them, and loose_parts is whether it cannot be split again.
	rows string
	// mapped and derivedID are the parts that over builds it from.
	mapped, derivedID string
}

// over is like rows, for the rows of another relation with the table's columns that meet a condition.
func (src *source) over(relation, condition string) string {
	if where := src.condition(); where != "" {
		condition += " AND " + where
	}
	return src.project(relation, condition)
}

// condition selects the rows to migrate. It is empty if that is all of them.
func (src *source) condition() string {
	var conditions []string
	for _, sql := range []string{src.PresetWhere, src.Where} {
		if sql != "" {
			conditions = append(conditions, enclose(sql))
		}
	}
	return strings.Join(conditions, " AND ")
}

// holdsMore reports whether the table has positions that the log has not.
func (src *source) holdsMore() bool { return src.Renumber || src.condition() != "" }

// project is over for every row, selected or not.
func (src *source) project(relation, condition string) string {
	return fmt.Sprintf(`(
		SELECT stream, '%s' || stream AS tag, version, type, data, metadata, position, coalesce(id, %s) AS id,
		       occurred_at, coalesce(recorded_at, occurred_at) AS recorded_at, extra, verbatim, key_parts, loose_parts
		FROM (SELECT %s FROM %s WHERE %s) mapped)`, stream.Prefix, src.derivedID, src.mapped, src.as(relation), condition)
}

func (src *source) has(field Field) bool { return src.Fields[field] != "" }

// columnOf returns the column that a field is, or nil for an expression or an absent field.
func (src *source) columnOf(field Field) *column { return src.column(src.Fields[field]) }

func (src *source) keepsPositions() bool { return src.has(FieldPosition) && !src.Renumber }

// ranged reports whether an index can fetch a range of the positions that the log will have.
func (src *source) ranged() bool {
	c := src.columnOf(FieldPosition)
	return src.keepsPositions() && c != nil && c.kind == kindInteger && c.sorted
}

func (s *session) newSource(ctx context.Context, t *table, m Mapping) (*source, error) {
	var columns []string
	for _, field := range Fields() {
		sql, k := "NULL", kind("")
		if m.Fields[field] != "" {
			sql = enclose(m.Fields[field])
			var err error
			if k, _, err = s.probe(ctx, t, mapFlag(field, m.Fields[field]), sql); err != nil {
				return nil, err
			}
		}
		converted, wanted := convert(field, sql, k)
		if wanted != "" {
			return nil, fmt.Errorf("%w: %s has the type %s; convert it to %s in the expression", ErrUsage, mapFlag(field, m.Fields[field]), k, wanted)
		}
		columns = append(columns, converted+" AS "+string(field))
	}
	if m.Where != "" {
		if _, _, err := s.probe(ctx, t, "--where "+shellQuote(m.Where), enclose(m.Where)+" AND true"); err != nil {
			return nil, err
		}
	}
	keyParts, looseParts := "NULL::text", "false"
	if parts := quotedNames(t.streamParts(m.Fields[FieldStream])); len(parts) > 1 {
		keyParts = "ROW(" + strings.Join(parts, ", ") + ")::text"
		looseParts = "strpos(concat(" + strings.Join(parts[:len(parts)-1], ", ") + `) COLLATE "C", '-') > 0`
	}
	// Deriving from a unique column keeps its values unique, also in rows that come through the view.
	seed := `version || '/' || stream`
	if c := t.column(m.Fields[FieldID]); t.unique(c) && c.kind != kindUUID {
		columns = append(columns, c.quoted+`::text COLLATE "C" AS old_id`)
		seed = `coalesce('id/' || old_id, ` + seed + `)`
	}
	src := &source{table: t, Mapping: m, derivedID: uuidFrom(literal(t.origin+"/") + " || " + seed)}
	src.mapped = strings.Join(append(columns,
		extraSQL(m.Extra)+" AS extra", src.verbatimSQL()+" AS verbatim", keyParts+" AS key_parts", looseParts+" AS loose_parts"), ", ")
	src.rows = src.over(t.quoted, "true")
	return src, nil
}

// convert returns SQL that gives a field the log's type, or else the types that would do.
// An absent field has no kind.
func convert(field Field, sql string, k kind) (converted, wanted string) {
	is := func(kinds ...kind) bool { return k == "" || slices.Contains(kinds, k) }
	switch field {
	case FieldStream, FieldType:
		return sql + `::text COLLATE "C"`, ""
	case FieldVersion, FieldPosition:
		if k == kindInteger {
			// A cast would hide the column from its index.
			return sql, ""
		}
		if is(kindNumeric) {
			return sql + "::bigint", ""
		}
		return "", "bigint"
	case FieldData, FieldMetadata:
		if is(kindBytes) {
			return sql + "::bytea", ""
		}
		if is(kindJSON, kindText, kindEnum) {
			return "convert_to(" + sql + "::text, 'UTF8')", ""
		}
		return "", "jsonb, json, text or bytea"
	case FieldID:
		if !is(kindUUID) {
			sql = fmt.Sprintf(`CASE WHEN %[1]s::text COLLATE "C" ~* '^[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$' THEN %[1]s::text END`, sql)
		}
		return "nullif(" + sql + "::uuid, '" + nilUUID + "')", ""
	case FieldOccurredAt, FieldRecordedAt:
		if is(kindTime) {
			return sql + "::timestamptz", ""
		}
	}
	return "", "timestamptz"
}

const nilUUID = "00000000-0000-0000-0000-000000000000"

// uuidFrom makes a version 8 UUID from the SHA-256 of some text.
func uuidFrom(text string) string {
	return `overlay(overlay(left(encode(sha256(convert_to(` + text + `, 'UTF8')), 'hex'), 32) PLACING '8' FROM 13) PLACING '8' FROM 17)::uuid`
}

func extraSQL(names []string) string {
	if len(names) == 0 {
		return "NULL::json"
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = pgx.Identifier{name}.Sanitize()
	}
	return "(SELECT to_json(kept.*) FROM (SELECT " + strings.Join(quoted, ", ") + ") kept)"
}

// probe has the server parse an expression over the table. It returns its kind and, if it is just a column, that column.
// A failure names the flag that the expression came from.
func (s *session) probe(ctx context.Context, t *table, flag, sql string) (kind, *column, error) {
	if strings.ContainsRune(sql, 0) {
		return "", nil, fmt.Errorf("%w: %q holds a NUL byte; remove it", ErrUsage, flag)
	}
	// In WHERE, the server refuses aggregates and set-returning functions, which would change the number of rows.
	d, err := s.conn.PgConn().Prepare(ctx, "", fmt.Sprintf(`SELECT %[1]s FROM %[2]s WHERE %[1]s IS NULL`, enclose(sql), t.as(t.quoted)), nil)
	if sqlstate.Rejected(err) {
		return "", nil, fmt.Errorf("%w: %s: %w; write one SQL expression over the columns %s", ErrUsage, flag, err, strings.Join(quotedNames(t.columns), ", "))
	}
	if err != nil {
		return "", nil, fmt.Errorf("check %s: %w", flag, err)
	}
	if len(d.Fields) != 1 || len(d.ParamOIDs) > 0 {
		return "", nil, fmt.Errorf("%w: %s: write one SQL expression, without parameters", ErrUsage, flag)
	}
	var k kind
	if err := s.conn.QueryRow(ctx, `SELECT `+kindSQL("$1::oid"), d.Fields[0].DataTypeOID).Scan(&k); err != nil {
		return "", nil, fmt.Errorf("check %s: %w", flag, err)
	}
	for _, c := range t.columns {
		if d.Fields[0].TableOID == t.oid && int(d.Fields[0].TableAttributeNumber) == int(c.number) {
			return k, c, nil
		}
	}
	return k, nil, nil
}

// enclose ends the line, in case the expression ends in a comment.
func enclose(sql string) string { return "(" + sql + "\n)" }

// literal relies on the session's standard_conforming_strings.
func literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
