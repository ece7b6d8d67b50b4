package view

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

const rejectInstead = "cut over with --reject-legacy-writes, once every writer uses the streams package"

// RowChecks find the rows that the view could not show as they were.
func (v View) RowChecks() []source.Check { return rowChecks(v.Source) }

func rowChecks(src *source.Source) []source.Check {
	return []source.Check{{
		Code: "irreversible_key", Skip: src.EscapesKey, Where: `hyphenated`, Detail: `key_parts`,
		Message: "a hyphen in the first part of the key, so the stream id cannot be split again",
		Remedy:  "copy afresh with --restart, which escapes it, or " + rejectInstead,
	}, {
		Code: "irreversible_value", Where: fmt.Sprintf(`unlike IS NOT NULL AND (%t OR NOT hyphenated)`, src.EscapesKey),
		Detail: `unlike`, Message: "a value that the view would not give back",
		Remedy: "repair them, or " + rejectInstead,
	}}
}

// Check reports what would break, or be left behind with the table, if a view took its name.
func (v View) Check(ctx context.Context, obstacle finding.Reporter) error {
	if why := v.Source.NoOldSQL(); why != "" {
		obstacle("preset", why, rejectInstead)
	}
	check := v.checkTable
	if !v.Source.IsTable {
		check = v.checkJoin
	}
	if err := check(ctx, obstacle); err != nil {
		return fmt.Errorf("look at what depends on %s: %w", v.Source.Origin, err)
	}
	return nil
}

func (v View) checkJoin(ctx context.Context, obstacle finding.Reporter) error {
	obstacle("not_a_table", v.Source.Origin+" is read through a view or a join, "+
		"which old SQL cannot write through afterwards", rejectInstead)
	tables, err := v.Source.Members(ctx, v.Conn)
	v.Found.Warn("long_pause", "a cutover makes "+strings.Join(tables.Names(), ", ")+" refuse writes, "+
		"and compares every row while it has them locked", "allow for a pause that grows with the tables")
	return err
}

func (v View) checkTable(ctx context.Context, obstacle finding.Reporter) error {
	src := v.Source
	var canCreate bool
	err := v.Conn.QueryRow(ctx, `SELECT has_schema_privilege($1::text, 'CREATE')`, src.Schema).Scan(&canCreate)
	if err != nil {
		return err
	}
	if !canCreate {
		obstacle("cannot_create", fmt.Sprintf("a cutover must create a view in schema %q", src.Schema),
			"grant CREATE on the schema to this role")
	}
	checkColumns(src, obstacle)
	if _, err := src.Likenesses(v.Log); err != nil {
		obstacle("irreversible", "the mapping cannot be reversed, for old SQL or for a rollback: "+err.Error(),
			rejectInstead)
	}
	if src.FoldsStreams() {
		obstacle("folded_stream", "the table takes stream ids that differ in case for the same, and the log does not",
			"spell each id one way, and "+rejectInstead)
	}
	for _, k := range src.Keys {
		if !logEnforces(src, k) {
			obstacle("unique_key", fmt.Sprintf("the log would not enforce the unique key %q", k.Name),
				"drop it, or "+rejectInstead)
		}
	}
	if err := v.checkSequences(ctx, obstacle); err != nil {
		return err
	}
	attached, err := v.attachments(ctx)
	for _, a := range attached {
		obstacle(a.Code, a.Message, cmp.Or(remedies[a.Code], "remove it")+", or "+rejectInstead)
	}
	return err
}

var remedies = map[string]string{
	"partition_constraint": "put it on the partitioned table, or drop it", "triggers_off": "reset that",
}

// checkSequences looks for others who number their rows along with the table. The log draws from no sequence.
func (v View) checkSequences(ctx context.Context, obstacle finding.Reporter) error {
	position := v.Source.ColumnOf(source.FieldPosition)
	if position == nil {
		return nil
	}
	shared, err := v.Conn.Texts(ctx, pg.Render(templates, "shared_sequences", struct {
		View
		Position *catalog.Column
	}{v, position}))
	for _, sharing := range shared {
		obstacle("shared_sequence", "the sequence "+sharing+", whose numbers the log would repeat in "+position.Quoted,
			"give that a sequence of its own, or "+keepNumbers(v.Source, position))
	}
	return err
}

func checkColumns(src *source.Source, obstacle finding.Reporter) {
	position := src.ColumnOf(source.FieldPosition)
	for _, c := range src.Columns {
		if c.Unnameable {
			obstacle("cannot_create", "a cutover must name the type "+c.Type, "grant USAGE on its schema to this role")
		}
		if c.Generated && slices.Contains(src.Mentioned(c.Fallback), position) {
			obstacle("generated_position", "column "+c.Quoted+" is generated from "+position.Quoted+
				", which the log assigns only afterwards", "drop it, or "+rejectInstead)
		}
	}
	if c := src.SuppliedPosition(); c != nil && c.NotNull {
		obstacle("supplied_position", "the application makes the numbers in "+c.Quoted+
			", and the log would store its own in their place", keepNumbers(src, c))
	}
}

// keepNumbers is the remedy where the log must not number the position's column.
func keepNumbers(src *source.Source, c *catalog.Column) string {
	remedy, keep := rejectInstead, source.MapFlag(source.FieldPosition, "NULL")
	if src.Unique(c) {
		keep += " " + source.MapFlag(source.FieldID, c.Quoted)
	}
	// The log has one id to keep unique.
	if !src.Unique(c) || !src.Unique(src.ColumnOf(source.FieldID)) {
		remedy = "give " + keep + " to keep them as an ordinary column, or " + remedy
	}
	return remedy
}

// logKeys are the columns in which no two events agree: the position, the id, and the stream and version.
func logKeys(src *source.Source) []catalog.Columns {
	keys := []catalog.Columns{{src.ColumnOf(source.FieldPosition)}, {src.ColumnOf(source.FieldID)}, src.VersionKey()}
	return slices.DeleteFunc(keys, func(key catalog.Columns) bool { return slices.Contains(key, nil) })
}

func logEnforces(src *source.Source, k catalog.Key) bool {
	return slices.ContainsFunc(logKeys(src), func(key catalog.Columns) bool { return k.Covers(key...) })
}

func partitionConstraintsSQL(src *source.Source) string {
	var keys [][]string
	for _, key := range logKeys(src) {
		keys = append(keys, key.Names())
	}
	neverNull := append(src.VersionKey(), src.ColumnOf(source.FieldPosition), src.ColumnOf(source.FieldType))
	return pg.Render(templates, "partition_constraints", struct {
		Source    *source.Source
		Keys      [][]string
		NeverNull []string
	}{src, keys, neverNull.Where(func(c *catalog.Column) bool { return c != nil }).Names()})
}

// attachment is something in the database that relies on the legacy table.
type attachment struct{ Code, Message string }

func (v View) attachments(ctx context.Context) ([]attachment, error) {
	var attached []attachment
	for _, query := range []string{
		pg.Render(templates, "attachments", v), partitionConstraintsSQL(v.Source),
		pg.Render(templates, "triggers_off", v.Source),
	} {
		some, err := pg.Structs[attachment](ctx, v.Conn, query)
		if err != nil {
			return nil, err
		}
		attached = append(attached, some...)
	}
	heads, err := v.Source.Heads(ctx, v.Conn)
	for _, message := range heads {
		attached = append(attached, attachment{"stream_heads", message})
	}
	slices.SortStableFunc(attached, func(a, b attachment) int { return strings.Compare(a.Code, b.Code) })
	return attached, err
}
