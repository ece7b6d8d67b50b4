package fence

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// The log does not know the rows that were left out, but the table's key still covers them. An event that took
// the stream and version of one could never be returned. So a trigger on the log refuses it.

// leftOut is what the templates of that trigger see.
type leftOut struct {
	Log pg.Log
	// Table is the SQL name of the table behind the fence.
	Table string
	// Key is the table's stream and version, or nil where no row that was left out can be in an event's way.
	Key []source.Likeness
}

func newLeftOut(src *source.Source, log pg.Log, table string) leftOut {
	l := leftOut{Log: log, Table: table}
	columns, err := src.Likenesses(log)
	if err != nil || src.Condition() == "" || !src.IsTable || src.FoldsStreams() {
		return l
	}
	key := catalog.Key{Columns: src.VersionKey()}
	same := func(k catalog.Key) bool { return k.Covers(key.Columns...) && key.Covers(k.Columns...) }
	if slices.ContainsFunc(src.Keys, same) {
		l.Key = slices.DeleteFunc(columns, func(c source.Likeness) bool { return !key.Covers(c.Column) })
	}
	return l
}

// Body is the source of the trigger.
func (l leftOut) Body() string { return pg.Render(templates, "left_out_row", l) }
