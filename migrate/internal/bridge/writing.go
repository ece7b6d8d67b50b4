package bridge

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/heads"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// writing is how an event from Go becomes a row.
type writing struct {
	// Statements do it all, if the user's function does.
	Statements string
	// Else the row has these Columns, and the others take their defaults. NewHead is a new stream's row in Heads.
	Columns, NewHead []source.Value
	Heads            *heads.Heads
	Closing          source.Closing
	// Keyed is set if only a unique key with the version's column settles a race, so that must stay.
	Keyed bool
	// Blocks names the sequence that numbers the rows, if old code draws from it in blocks.
	Blocks string
	// Refusal is why no event can, and Remedy what would help.
	Refusal, Remedy string
}

func planWriting(ctx context.Context, conn *pg.Conn, src *source.Source) (w writing, err error) {
	const orOwn = "write the rows yourself with --write-with, or append to these streams through the old code"
	if src.WriteWith != "" {
		w.Statements, err = callWith(ctx, conn, src, definition{}.Event())
		return w, err
	}
	spread := src.PresetAround("") != ""
	if !src.IsTable && !spread {
		return writing{Refusal: "a row is spread over several tables", Remedy: orOwn}, nil
	}
	sequence, err := src.PresetSequence(ctx, conn)
	if err != nil {
		return w, err
	}
	if w.Columns = src.Written(sequence.Name); sequence.InBlocks {
		w.Blocks = sequence.Name
	}
	for _, field := range []source.Field{source.FieldStream, source.FieldVersion, source.FieldType, source.FieldData} {
		missing := func(c *catalog.Column) bool { return !c.Generated && w.leavesOut(c) }
		if lacking := src.Mentioned(src.Fields[field]).Where(missing); len(lacking) > 0 {
			return writing{
				Refusal: fmt.Sprintf("%s is %s, which cannot be turned back into columns", field, src.Fields[field]),
				Remedy:  "give " + fillFlags("", lacking),
			}, nil
		}
	}
	if w.Closing, err = src.PresetClosing(ctx, conn); err != nil || spread {
		return w, err
	}
	if err := w.planHeads(ctx, conn, src); err != nil || w.Refusal != "" || w.Heads != nil {
		return w, err
	}
	settled, err := keyedByExpression(ctx, conn, src)
	switch {
	case err != nil:
		return w, err
	case src.NoOldSQL() != "" && src.HeadsTable != source.None:
		return writing{Refusal: src.NoOldSQL(), Remedy: "name that table with --heads; or " + orOwn}, nil
	case !settled && !settlesRaces(src):
		return writing{
			Refusal: "no unique key on the stream and the version would settle a race with old code",
			Remedy:  "if the table can have one, create it and run backfill bridge again; or " + orOwn,
		}, nil
	}
	w.Keyed = !settled && src.ColumnOf(source.FieldVersion) != nil
	return w, nil
}

func (w *writing) leavesOut(c *catalog.Column) bool { return !gives(w.Columns, c) }

func gives(values []source.Value, c *catalog.Column) bool {
	return slices.ContainsFunc(values, func(v source.Value) bool { return v.Column == c })
}

// needValues returns the columns that need a value, and get none from us. A trigger may yet give them one.
func needValues(columns catalog.Columns, given []source.Value) catalog.Columns {
	return columns.Where(func(c *catalog.Column) bool { return !gives(given, c) && c.NotNull && c.Fallback == "" })
}

// settlesRaces reports whether two rows with one stream and version would violate a key.
// Other columns of such a key, like a tenant, are the same throughout a stream; a time or an id is not.
func settlesRaces(src *source.Source) bool {
	version := src.Mentioned(src.Fields[source.FieldVersion])
	varies := func(c *catalog.Column) bool {
		return !slices.Contains(version, c) && (c.Kind == catalog.Time || c.Serial || c == src.ColumnOf(source.FieldID))
	}
	return !src.Inherited && slices.ContainsFunc(src.Keys, func(k catalog.Key) bool {
		return k.Covers(version...) && !slices.ContainsFunc(k.Columns, varies)
	})
}

var jsonKey = regexp.MustCompile(`->>\s*('[^']+')`)

// keyedByExpression reports whether the version is a key in a JSON column, and a unique index has that key.
func keyedByExpression(ctx context.Context, conn *pg.Conn, src *source.Source) (keyed bool, err error) {
	if key := jsonKey.FindStringSubmatch(src.Fields[source.FieldVersion]); key != nil && !src.Inherited {
		err = conn.QueryRow(ctx, templates.Text("insert_key"), src.OID, key[1]).Scan(&keyed)
	}
	return keyed, err
}

func fillFlags(prefix string, columns catalog.Columns) string {
	var flags []string
	for _, c := range columns {
		flags = append(flags, "--fill "+finding.ShellQuote(prefix+c.Quoted+"=SQL"))
	}
	return strings.Join(flags, " ")
}

func (w *writing) warn(found *finding.List, src *source.Source) {
	if w.Refusal != "" {
		found.Warn("read_only_streams",
			"on a bridge, Go can read the table's streams but not append to them: "+w.Refusal, w.Remedy)
		return
	}
	if unfilled := needValues(src.Columns, w.Columns); len(unfilled) > 0 && w.Statements == "" {
		found.Warn("unfilled", "on a bridge, Go's appends to streams fail while nothing gives a value to "+
			strings.Join(unfilled.Quoted(), ", "), "unless a trigger does, give "+fillFlags("", unfilled))
	}
	if w.Statements == "" {
		src.WarnOfPresetWriting(found)
	}
	if w.Blocks != "" {
		found.Warn("position_blocks", "old code draws positions from "+w.Blocks+" in blocks, so on a bridge its rows "+
			"can get far lower ones than Go's earlier rows, and its readers by position can skip them",
			"as for a second instance of it, have the sequence and the application draw one position at a time")
	}
	w.warnOfHeads(found)
}

// Own are the values for the table's own columns: all of them, unless the source is a join.
func (d definition) Own() []source.Value {
	return slices.DeleteFunc(slices.Clone(d.Writing.Columns), func(v source.Value) bool {
		return d.Table.Column(v.Quoted) == nil
	})
}

// StreamColumns are those that the stream id is made from.
func (d definition) StreamColumns() catalog.Columns {
	return d.Source.Mentioned(d.Source.Fields[source.FieldStream])
}

// VersionColumn is the version's, or nil.
func (d definition) VersionColumn() *catalog.Column { return d.Source.ColumnOf(source.FieldVersion) }

func (b *Bridge) warnOfLostFills() {
	for _, name := range slices.Sorted(maps.Keys(b.member.Mapping.Fill)) {
		if !slices.Contains(b.definition().ColumnNames(), name) {
			b.Found.Warn("fill_dropped", fmt.Sprintf("column %q is gone, and so is its --fill", name),
				"if it has a new name, give --fill "+finding.ShellQuote("NAME="+b.member.Mapping.Fill[name]))
		}
	}
}

func (b *Bridge) warnOfRewriters(ctx context.Context) error {
	triggers, err := b.Conn.Texts(ctx, b.definition().Body("rewriters"))
	if len(triggers) > 0 && b.writing.Refusal == "" {
		b.Found.Warn("rewritten_rows", "on a bridge, trigger "+strings.Join(triggers, ", ")+
			" can change the row of an event from Go, while the log keeps the event as Go gave it",
			"if that changes the data or the metadata, do the same in Go")
	}
	return err
}
