package migrate

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// viewTriggers makes the view take INSERT. Two triggers run in the order of their names. The first holds
// the row to the table's constraints; those are other people's code, so it runs with the caller's rights.
// The second appends, with the rights of the view's owner.
func (s *session) viewTriggers(ctx context.Context, kept string) (string, error) {
	constraints, err := s.constraintChecks(ctx)
	if err != nil {
		return "", fmt.Errorf("read the constraints of %s: %w", s.source.origin, err)
	}
	return fmt.Sprintf(`
		CREATE OR REPLACE FUNCTION %[2]s() RETURNS trigger LANGUAGE plpgsql AS %[3]s;
		CREATE OR REPLACE FUNCTION %[4]s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
		SET search_path = pg_catalog, pg_temp SET TimeZone FROM CURRENT SET DateStyle FROM CURRENT SET IntervalStyle FROM CURRENT
		SET extra_float_digits FROM CURRENT SET bytea_output FROM CURRENT SET standard_conforming_strings = on AS %[5]s;
		CREATE TRIGGER tributary_1_check INSTEAD OF INSERT ON %[1]s FOR EACH ROW EXECUTE FUNCTION %[2]s();
		CREATE TRIGGER tributary_2_append INSTEAD OF INSERT ON %[1]s FOR EACH ROW EXECUTE FUNCTION %[4]s();
		CREATE TRIGGER tributary_never_change INSTEAD OF UPDATE OR DELETE ON %[1]s FOR EACH ROW EXECUTE FUNCTION %[6]s();`,
		s.source.origin, s.in(checkFunction), triggerBody("", constraints),
		s.in(insertFunction), triggerBody("mapped record; stored record;", s.appendRow(kept)), s.in("refuse_change")), nil
}

func triggerBody(variables, statements string) string {
	return literal("\n#variable_conflict use_column\nDECLARE " + variables + "\nBEGIN\n" + statements + "RETURN NEW;\nEND\n")
}

// raise is a statement that fails as the table would have, if a condition holds. More adds to the error's fields.
func raise(condition, code, message, more string) string {
	return fmt.Sprintf("IF %s THEN RAISE %s USING MESSAGE = %s, SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME%s; END IF;\n", condition, code, message, more)
}

const newRow = "(SELECT NEW.*)"

func (s *session) constraintChecks(ctx context.Context) (string, error) {
	src := s.source
	onRow := func(sql string) string { return "(SELECT " + enclose(sql) + " FROM " + src.as(newRow) + ")" }
	var body strings.Builder
	for _, c := range src.columns {
		if c.generated {
			fmt.Fprintf(&body, "NEW.%s := %s;\n", c.always(), onRow(c.fallback))
		}
		if c.notNull && !c.identity && c != src.columnOf(FieldPosition) {
			body.WriteString(raise("NEW."+c.always()+" IS NULL", "not_null_violation",
				literal(fmt.Sprintf(`null value in column "%s" of relation "%s" violates not-null constraint`, c.name, src.name)), ", COLUMN = "+literal(c.name)))
		}
	}
	err := s.qualified(ctx, func() error {
		rows, err := s.conn.Query(ctx, `SELECT conname, pg_get_expr(conbin, conrelid) FROM pg_constraint WHERE conrelid = $1::oid AND contype = 'c' ORDER BY 1`, src.oid)
		if err != nil {
			return err
		}
		checks, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct{ Name, Condition string }])
		for _, c := range checks {
			body.WriteString(raise("NOT "+onRow(c.Condition), "check_violation",
				literal(fmt.Sprintf(`new row for relation "%s" violates check constraint "%s"`, src.name, c.Name)), ", CONSTRAINT = "+literal(c.Name)))
		}
		return err
	})
	if where := src.condition(); where != "" {
		body.WriteString(raise(onRow(where)+" IS NOT TRUE", "check_violation",
			literal("this row is of a kind that was left out of the migration, and can no longer be written: it must meet "+strings.ReplaceAll(where, "\n", "")), ""))
	}
	return body.String(), err
}

func (s *session) appendRow(kept string) string {
	src := s.source
	position := src.columnOf(FieldPosition)
	var body strings.Builder
	for _, c := range src.columns {
		if c.identity && c != position {
			fmt.Fprintf(&body, "NEW.%[1]s := coalesce(NEW.%[1]s, %[2]s);\n", c.always(), c.fallback)
		}
	}
	fmt.Fprintf(&body, "SELECT *, %s AS problem INTO mapped FROM %s r;\n", firstFailure(slices.Concat(src.soloChecks(), src.viewChecks())), src.project(newRow, "true"))
	body.WriteString(raise("mapped.problem IS NOT NULL", "check_violation", "'the log cannot take a row that has ' || mapped.problem", ""))
	if src.condition() != "" {
		// The log does not know the rows that were left out, but the table's keys still cover them.
		for _, k := range filter(src.keys, func(k key) bool { return !k.covers(position) }) {
			var same []string
			for _, c := range k.columns {
				same = append(same, fmt.Sprintf("kept.%[1]s = NEW.%[1]s", c.always()))
			}
			body.WriteString(duplicate("EXISTS (SELECT FROM "+kept+" kept WHERE "+strings.Join(same, " AND ")+")", k.name, "'An old row has this key.'"))
		}
	}
	fmt.Fprintf(&body, `SELECT * INTO stored FROM %s(mapped.tag, mapped.version, mapped.id, mapped.type, mapped.data, mapped.metadata,
		mapped.extra, mapped.verbatim, mapped.occurred_at, mapped.recorded_at);`+"\n", s.in("append_row"))

	body.WriteString(duplicate("stored.conflict = 'version'", src.keyOn("tags_by_version", src.versionKey()...),
		`format('Version %s is not the next in stream %s.', mapped.version, to_json(mapped.stream))`))
	body.WriteString(duplicate("stored.conflict = 'id'", src.keyOn("events_id_key", src.columnOf(FieldID)), `format('An event with the id %s exists.', mapped.id)`))
	if position != nil {
		fmt.Fprintf(&body, "NEW.%s := stored.at;\n", position.always())
	}
	return body.String()
}

func duplicate(condition, key, detail string) string {
	return raise(condition, "unique_violation", literal(fmt.Sprintf(`duplicate key value violates unique constraint "%s"`, key)),
		", CONSTRAINT = "+literal(key)+", DETAIL = "+detail)
}

// keyOn names the table's key over some columns, or else the log's.
func (src *source) keyOn(logKey string, columns ...*column) string {
	if i := slices.IndexFunc(src.keys, func(k key) bool { return k.covers(columns...) }); i >= 0 {
		return src.keys[i].name
	}
	return logKey
}

// always is the column's name in quotes. PL/pgSQL reserves words that SQL does not.
func (c *column) always() string { return pgx.Identifier{c.name}.Sanitize() }
