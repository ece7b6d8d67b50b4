// Package heads finds the table in which old code keeps each stream's last version, beside its events, so that
// a bridge can advance it for an event from Go.
package heads

import (
	"context"
	"embed"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Row is the name under which this package's SQL sees a row of the table of events.
const Row = "tributary_row"

// Heads is a table with a row for each stream.
type Heads struct {
	*catalog.Table
	Key Key
	// Counter holds the stream's last version, plus Ahead.
	Counter *catalog.Column
	Ahead   int
	// Position, if any, holds the position of the stream's last row.
	Position *catalog.Column
	// Referenced is set if an event's row has a foreign key to its head, and so must come after it.
	Referenced bool
	// Evidence says why this is taken for such a table.
	Evidence string
}

// Doubt is why it is not known whether, or how, to advance a table.
type Doubt struct{ Message, Remedy string }

const orOwn = "if old code does not rely on it, give --heads none; or write the rows yourself with --write-with"

// Find returns the table, or a doubt, or neither if there is no such table.
func Find(ctx context.Context, conn *pg.Conn, src *source.Source) (*Heads, *Doubt, error) {
	if src.HeadsTable == source.None {
		return nil, nil, nil
	}
	s := search{conn: conn, src: src, parts: racingParts(src)}
	named, err := src.NamedLikeHeads(ctx, conn)
	if err != nil {
		return nil, nil, err
	}
	guesses, err := s.guesses(ctx, named)
	switch {
	case err != nil:
		return nil, nil, err
	case len(guesses) > 1:
		return nil, split(guesses), nil
	case len(guesses) == 1:
		return s.settle(ctx, guesses[0])
	case src.HeadsTable != "":
		if exists, err := catalog.Exists(ctx, conn, src.HeadsTable); !exists {
			return nil, &Doubt{"the table of stream heads, " + src.HeadsTable + ", is gone",
				"give --heads with its new name, or --heads none if old code no longer keeps one"}, err
		}
		named = []string{src.HeadsTable}
	case len(named) == 0:
		return nil, nil, nil
	}
	return nil, &Doubt{named[0] + " looks like a table of stream heads, but no column of it follows the streams' " +
		"last versions under a unique key of theirs", orOwn}, nil
}

func split(guesses []guess) *Doubt {
	a, b := guesses[0], guesses[1]
	d := &Doubt{fmt.Sprintf("%s.%s and %s.%s could each hold the streams' last versions",
		a.table, a.Counter, b.table, b.Counter), "write the rows yourself with --write-with"}
	if a.table != b.table {
		d.Remedy = "name the one that old code checks with --heads, or " + d.Remedy
	}
	return d
}

// A reader's table agrees with the streams too while it keeps up. Advancing it would make that reader skip events.
var (
	readersName = regexp.MustCompile(`(?i)checkpoint|project|offset|cursor|subscri|consum|process|read_?model|view`)
	headsName   = regexp.MustCompile(`(?i)(stream|aggregate|head|version|revision)s?$`)
)

// settle looks at the rest of the table. One that has state is likely a read model, which we could not keep right.
func (s search) settle(ctx context.Context, g guess) (*Heads, *Doubt, error) {
	t, err := catalog.Describe(ctx, s.conn, g.table)
	if err != nil {
		return nil, nil, err
	}
	h := &Heads{
		Table: t, Key: g.key, Counter: t.Column(g.Counter), Ahead: g.Ahead, Referenced: g.referenced,
		Evidence: g.reason(),
	}
	others := t.Columns.Where(func(c *catalog.Column) bool {
		return c != h.Counter && !h.Key.has(c) && !c.Generated && !c.Serial && c.Kind != catalog.Time
	})
	kinds, err := s.otherKinds(ctx, g, others)
	if err != nil {
		return nil, nil, fmt.Errorf("look at the rows of %s: %w", t.Origin, err)
	}
	if i := slices.Index(kinds, "position"); i >= 0 {
		h.Position = others[i]
	}
	var state []string
	for i, c := range others {
		if Shared(s.src, c) == nil && (kinds[i] == "state" || g.Found == 0 && c.Fallback == "") {
			state = append(state, c.Quoted)
		}
	}
	var but string
	switch {
	case s.src.HeadsTable != "" || g.referenced:
		return h, nil, nil
	case len(state) > 0:
		but = "it also has " + strings.Join(state, ", ") + ", as a read model would"
	case readersName.MatchString(t.Name):
		but = "its name is like a reader's"
	case 2*g.Together > g.Agreeing, headsName.MatchString(t.Name) && t.Schema == s.src.Schema:
		return h, nil, nil
	default:
		but = "nothing shows that old code writes it with its events, and a reader that keeps up would look the same"
	}
	return nil, &Doubt{
		fmt.Sprintf("%s may be a table of stream heads, since %s, but %s", t.Origin, h.Evidence, but),
		"to have Go advance that column, give --heads " + finding.ShellQuote(t.Origin) + "; " + orOwn,
	}, nil
}

func (s search) otherKinds(ctx context.Context, g guess, others catalog.Columns) ([]string, error) {
	var position *catalog.Column
	if c := s.src.ColumnOf(source.FieldPosition); c != nil && c.Kind == catalog.Integer {
		position = c
	}
	return s.conn.Texts(ctx, pg.Render(templates, "others", struct {
		lookup
		evidence
		Position *catalog.Column
		Others   catalog.Columns
	}{s.lookup(g.table, g.key), g.evidence, position, others}))
}

// Shared returns the column of the table of events from which a new head's column can take its value, or nil.
func Shared(src *source.Source, c *catalog.Column) *catalog.Column {
	ours := src.Column(c.Quoted)
	if ours == nil || ours.Kind != c.Kind {
		return nil
	}
	// An event's own type, id or data is not its stream's.
	for _, field := range []source.Field{source.FieldType, source.FieldData, source.FieldMetadata, source.FieldID} {
		if ours == src.ColumnOf(field) {
			return nil
		}
	}
	return ours
}
