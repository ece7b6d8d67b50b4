package view

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// WarnOfLimits says what this table can do and a view cannot. Only the operator knows whether the application
// relies on it, so none of it stops a cutover. It says nothing where no view can be built.
func (v View) WarnOfLimits(ctx context.Context) error {
	src := v.Source
	if _, err := src.Likenesses(v.Log); err != nil || !src.IsTable || src.NoOldSQL() != "" {
		return nil //nolint:nilerr // Check has reported it.
	}
	indexes, err := src.Indexes(ctx, v.Conn)
	if err != nil {
		return fmt.Errorf("read the indexes of %s: %w", src.Origin, err)
	}
	writers, err := pg.Structs[writer](ctx, v.Conn, pg.Render(templates, "writers", src))
	if err != nil {
		return fmt.Errorf("look for functions that write to %s: %w", src.Origin, err)
	}
	if limit := src.UnderView(); limit.Message != "" {
		v.Found.Warn("preset_old_sql", "preset "+src.Preset+": "+limit.Message, limit.Remedy)
	}
	v.warnOfIndexes(indexes)
	v.warnOfStatements(writers)
	v.warnOfValues()
	v.warnOfReplicas()
	if err := cmp.Or(v.warnOfLeniencies(ctx), v.warnOfTypes(ctx)); err != nil {
		return fmt.Errorf("read the constraints and types of %s: %w", src.Origin, err)
	}
	return nil
}

func (v View) warnOfLeniencies(ctx context.Context) error {
	type warning struct{ Code, Message, Remedy string }
	warnings, err := pg.Structs[warning](ctx, v.Conn, pg.Render(templates, "leniencies", v.Source))
	for _, w := range warnings {
		v.Found.Warn(w.Code, w.Message, w.Remedy)
	}
	return err
}

// warnOfReplicas has what the view's defaults cannot catch. PostgreSQL has no ENABLE ALWAYS for a view's triggers.
func (v View) warnOfReplicas() {
	fate := "is lost without an error"
	if guarded := v.Source.Computed(); len(guarded) > 0 {
		fate = "fails, but one that supplies " + strings.Join(guarded.Quoted(), " and ") + " " + fate
	}
	v.Found.Warn("replica_role", "under session_replication_role = replica, as some loaders and restores set it, "+
		"the view stores nothing: a row "+fate, "never write to the view under that setting, or stay on the bridge")
}

// writer is a stored function whose source seems to write to the table in a way that has a warning's code.
type writer struct{ Code, Function string }

func (v View) warnOfIndexes(indexes []catalog.Index) {
	key := streamKey(v.Source, indexes)
	for _, index := range indexes {
		if !serves(v.Source, key, index.Columns) {
			v.Found.Warn("lost_index",
				fmt.Sprintf("the view lacks the index %s %s, so a query that needs it reads the whole log",
					index.Name, index.Definition),
				"make such queries name a stream or a range of positions, or move them to Go with a tag rule")
		}
	}
	if i := slices.IndexFunc(indexes, func(index catalog.Index) bool { return index.Primary }); i >= 0 {
		v.Found.Warn("no_primary_key", "the view has no primary key "+indexes[i].Definition+
			" for an ORM to find: ActiveRecord, for one, then returns nil ids",
			"name the key in the model, as with self.primary_key")
	}
}

func (v View) warnOfStatements(writers []writer) {
	warn := func(code, message, remedy string) {
		var functions []string
		for _, w := range writers {
			if w.Code == code {
				functions = append(functions, w.Function)
			}
		}
		if len(functions) > 0 {
			message += "; this seems to concern " + strings.Join(functions, ", ")
		}
		v.Found.Warn(code, message, remedy)
	}
	warn("table_ddl", "DDL fails on the view, even CREATE INDEX IF NOT EXISTS, so an application that runs it "+
		"at start-up will not restart", "turn such statements off before the cutover")
	if len(v.Source.Keys) > 0 {
		warn("on_conflict", "ON CONFLICT and MERGE fail on the view, or raise the conflict that they meant to avoid",
			"insert plainly, and handle SQLSTATE 23505")
	}
	warn("never_change", "UPDATE, DELETE and TRUNCATE fail on the view", "keep what changes in another table")
	warn("table_dump", "pg_dump -t of the view has no rows, and of the kept table none since the cutover",
		"back up the whole database, or add the log's schema to the dump")
	warn("locks", "from its first INSERT a transaction holds the log's gate, which can deadlock with LOCK TABLE, "+
		"and with advisory or row locks that it takes afterwards",
		"drop LOCK TABLE, take other locks before the first INSERT, or retry on SQLSTATE 40P01")
}

func (v View) warnOfValues() {
	src := v.Source
	v.Found.Warn("version_order", "the view refuses a negative version, an empty stream id or type, and, "+
		"with SQLSTATE 23505, a version below its stream's last", "write each stream in version order")
	if c := src.SuppliedPosition(); c != nil && !c.NotNull {
		v.Found.Warn("assigned_position", "the log assigns "+c.Quoted+", and a row that brings another is refused",
			"leave it out, and read it with RETURNING")
	} else if position := src.ColumnOf(source.FieldPosition); position != nil && c == nil {
		v.Found.Warn("assigned_position", "the log assigns "+position.Quoted+
			", so a number that is supplied, or read with nextval, currval or lastval, is not the row's",
			"read it with RETURNING")
	}
	if id := src.ColumnOf(source.FieldID); id != nil && !src.Unique(id) {
		v.Found.Warn("unique_id", "the view refuses a repeated UUID in "+id.Quoted+", although the table does not",
			"if ids can repeat, give "+source.MapFlag(source.FieldID, "NULL"))
	}
	if open := src.OpenEndedParts(); len(open) > 0 && !src.EscapesKey {
		v.Found.Warn("unescaped_key", "this copy was begun without escapes in stream ids, so the view refuses "+
			"a hyphen in "+strings.Join(open.Quoted(), " or "), "if there can be one, copy afresh with --restart")
	}
	if unfilled := src.Unfilled(); len(unfilled) > 0 {
		v.Found.Warn("go_events", "events from Go show NULL in "+strings.Join(unfilled.Quoted(), ", "),
			"make old readers allow for that; a rollback needs a default for each such column that is NOT NULL")
	}
}
