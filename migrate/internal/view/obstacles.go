package view

import (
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
	attached, err := v.attachments(ctx)
	for _, a := range attached {
		obstacle(a.Code, a.Message, "remove it, or "+rejectInstead)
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
	c := src.SuppliedPosition()
	if c == nil || !c.NotNull {
		return
	}
	remedy, keep := rejectInstead, source.MapFlag(source.FieldPosition, "NULL")
	if src.Unique(c) {
		keep += " " + source.MapFlag(source.FieldID, c.Quoted)
	}
	// The log has one id to keep unique.
	if !src.Unique(c) || !src.Unique(src.ColumnOf(source.FieldID)) {
		remedy = "give " + keep + " to keep them as an ordinary column, or " + remedy
	}
	obstacle("supplied_position", "the application makes the numbers in "+c.Quoted+
		", and the log would store its own in their place", remedy)
}

// logEnforces reports whether rows that differ in their position, id, or stream and version also differ in a key.
func logEnforces(src *source.Source, k catalog.Key) bool {
	return k.Covers(src.ColumnOf(source.FieldPosition)) || k.Covers(src.ColumnOf(source.FieldID)) ||
		k.Covers(src.VersionKey()...)
}

// attachment is something in the database that relies on the legacy table.
type attachment struct{ Code, Message string }

func (v View) attachments(ctx context.Context) ([]attachment, error) {
	attached, err := pg.Structs[attachment](ctx, v.Conn, pg.Render(templates, "attachments", v))
	if err != nil {
		return nil, err
	}
	heads, err := v.Source.Heads(ctx, v.Conn)
	for _, message := range heads {
		attached = append(attached, attachment{"stream_heads", message})
	}
	slices.SortStableFunc(attached, func(a, b attachment) int { return strings.Compare(a.Code, b.Code) })
	return attached, err
}
