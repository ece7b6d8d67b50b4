package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// convert returns SQL that gives a field the log's type, or else the types that would do.
// An absent field has no kind.
func convert(field Field, sql string, k catalog.Kind) (converted, wanted string) {
	is := func(kinds ...catalog.Kind) bool { return k == "" || slices.Contains(kinds, k) }
	switch field {
	case FieldStream, FieldType:
		return sql + `::text COLLATE "C"`, ""
	case FieldVersion, FieldPosition:
		if k == catalog.Integer {
			// A cast would hide the column from its index.
			return sql, ""
		}
		if is(catalog.Numeric) {
			return sql + "::bigint", ""
		}
		return "", "bigint"
	case FieldData, FieldMetadata:
		if is(catalog.Bytes) {
			return sql + "::bytea", ""
		}
		if is(catalog.JSON, catalog.Text, catalog.Enum) {
			return "convert_to(" + sql + "::text, 'UTF8')", ""
		}
		return "", "jsonb, json, text or bytea"
	case FieldID:
		if !is(catalog.UUID) {
			const spelling = `'^[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$'`
			sql = fmt.Sprintf(`CASE WHEN %[1]s::text COLLATE "C" ~* %[2]s THEN %[1]s::text END`, sql, spelling)
		}
		return "nullif(" + sql + "::uuid, '" + nilUUID + "')", ""
	case FieldOccurredAt, FieldRecordedAt:
		if is(catalog.Time) {
			return sql + "::timestamptz", ""
		}
	}
	return "", "timestamptz"
}

const nilUUID = "00000000-0000-0000-0000-000000000000"

// uuidFrom makes a version 8 UUID from the SHA-256 of some text.
func uuidFrom(text string) string {
	digest := `left(encode(sha256(convert_to(` + text + `, 'UTF8')), 'hex'), 32)`
	return `overlay(overlay(` + digest + ` PLACING '8' FROM 13) PLACING '8' FROM 17)::uuid`
}

func extraSQL(names []string) string {
	if len(names) == 0 {
		return "NULL::json"
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = pg.Ident(name)
	}
	return "(SELECT to_json(kept.*) FROM (SELECT " + strings.Join(quoted, ", ") + ") kept)"
}
