package source

import (
	"context"
	"errors"
	"maps"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// presetWriting is how a system itself adds an event, where that is more than an insert. preset_writings.go has them.
//
// In its SQL, {schema} and {table} stand for the table's, {name} for its bare name as a literal, and {stream} and
// {version} for those fields. Whatever is listed for a column that the table lacks is passed over.
type presetWriting struct {
	// fromOne is set if streams begin at version 1, rather than 0. The table's own streams override it.
	fromOne bool
	// lock is SQL over the event's fields that takes what the system's writers rely on.
	lock string
	// fills are as the user's, which override them. Where one is NULL, the column takes its default.
	fills map[string]string
	// keys are JSON objects that the system merges into a column, whatever else that holds.
	keys map[string]string
	// heads names the table of stream heads, and headFills are for its columns.
	heads     string
	headFills map[string]string
	// closed is a condition on a stream's last row, under which the stream takes no event from Go, and why.
	closed    string
	whyClosed Limit
	// around names a template of statements for a join. They see the columns that have values as the record
	// tributary_row, and must include .Insert. If the version is taken, they must fail with a unique violation.
	around string
	// encoding is how old code reads a payload, and asks says what only the user can know, by column.
	encoding string
	asks     map[string]string
}

func (src *Source) presetWriting() presetWriting { return presetWritings[src.Preset] }

func (src *Source) presetSQL(sql string) string {
	return strings.NewReplacer(
		"{schema}", pg.Ident(src.Schema), "{table}", src.Origin, "{name}", pg.Literal(src.Name),
		"{stream}", pg.Enclose(src.Fields[FieldStream]), "{version}", pg.Enclose(src.Fields[FieldVersion]),
	).Replace(sql)
}

// PresetLock is SQL over [Event] that takes the lock which the system's own writers take, or is "".
func (src *Source) PresetLock() string { return src.presetSQL(src.presetWriting().lock) }

// PresetAround puts the insert of a join's row among the statements that store the rest. It is "" if there are none.
func (src *Source) PresetAround(insert string) string {
	name := src.presetWriting().around
	if name == "" {
		return ""
	}
	return pg.Render(templates, name, struct{ Schema, Insert string }{pg.Ident(src.Schema), insert})
}

// WithPresetHeads returns the source as if the user had given the preset's table of heads, and the fills for it.
func (src Source) WithPresetHeads(ctx context.Context, conn *pg.Conn) (*Source, error) {
	p := src.presetWriting()
	if p.heads == "" {
		return &src, nil
	}
	names, err := conn.Texts(ctx, `SELECT format('%s.%I', relnamespace::regnamespace, relname)
		FROM (`+src.Beside([]string{p.heads})+`) named JOIN pg_class ON oid = relation`)
	if len(names) == 0 || src.HeadsTable != "" && src.HeadsTable != names[0] {
		return &src, err
	}
	fills := map[string]string{}
	maps.Copy(fills, p.headFills)
	maps.Copy(fills, src.HeadsFill)
	src.HeadsTable, src.HeadsFill = names[0], fills
	return &src, nil
}

// Closing is a condition on a stream's last row under which Go must not append to it, and what to say then.
type Closing struct {
	When string
	Limit
}

// PresetClosing is empty if there is none, or if this installation lacks what the condition names.
func (src *Source) PresetClosing(ctx context.Context, conn *pg.Conn) (Closing, error) {
	p := src.presetWriting()
	if p.closed == "" || src.ColumnOf(FieldVersion) == nil {
		return Closing{}, nil
	}
	closing := Closing{src.presetSQL(p.closed), p.whyClosed}
	_, _, err := probe(ctx, conn, src.Table, "preset "+src.Preset, closing.When)
	if errors.Is(err, finding.ErrUsage) {
		return Closing{}, nil
	}
	return closing, err
}

// WarnOfPresetWriting says what the system needs of Go's events that the preset cannot supply.
func (src *Source) WarnOfPresetWriting(found *finding.List) {
	p := src.presetWriting()
	if p.encoding != "" {
		found.Warn("encoding", "on a bridge, old code gets the bytes that Go gives, and expects "+p.encoding,
			"name and encode Go's events in its streams as it would")
	}
	asked := func(c *catalog.Column) bool { return p.asks[c.Name] != "" && src.Fill[c.Name] == "" }
	for _, c := range src.Columns.Where(asked) {
		found.Warn("unfilled", "on a bridge, "+p.asks[c.Name], "give --fill "+finding.ShellQuote(c.Quoted+"=SQL"))
	}
}
