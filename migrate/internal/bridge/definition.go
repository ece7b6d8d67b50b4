package bridge

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// definition is what the templates see.
type definition struct {
	Log     pg.Log
	Source  *source.Source
	Table   *catalog.Table
	Key     numbered
	Writing writing
	// Member is the table as it is stored, and Members are all those of the log.
	Member  Member
	Members Members
	// Brake slows the comparison.
	Brake pg.Brake
}

func (b *Bridge) definition() definition {
	src, key := b.Source.OnBridge(b.Log), numbered{key: b.key, table: b.member.N}
	return definition{b.Log, src, b.table, key, b.writing, b.member, b.members, pg.Brake{}}
}

// N is the table's number.
func (d definition) N() int { return d.Member.N }

// Function is the name of one that is generated for the table.
func (d definition) Function(job string) string {
	return d.Log.Qualify(fmt.Sprintf("bridge_%s_%d", job, d.N()))
}

// Mine is an SQL condition for the table's entries in the queue, and for its strays.
func (d definition) Mine() string { return fmt.Sprintf("key -> '' = '%d'", d.N()) }

// Owns is an SQL condition for the tags of the table's streams.
func (d definition) Owns(tag string) string { return d.Members.Owns(d.Member, tag) }

// Mapping is the JSON to store.
func (d definition) Mapping() (string, error) {
	m := d.Source.Mapping
	m.Bridged, m.Renumber = true, d.Numbered()
	mapping, err := json.Marshal(m)
	return string(mapping), err
}

// Remapped reports whether rows may become other events than under the stored mapping.
func (d definition) Remapped() bool {
	return !maps.Equal(d.Member.Mapping.Fields, d.Source.Fields) || d.Member.Mapping.Where != d.Source.Where
}

// Body renders a template, for a function's source or a statement within it.
func (d definition) Body(name string) string { return pg.Render(templates, name, d) }

// Row is the name under which the mapping sees a row.
func (d definition) Row() string { return pg.Ident(d.Source.Name) }

// Mapped is the rows that meet a condition, as events.
func (d definition) Mapped(condition string) string {
	return d.Source.Over(d.Source.Relation(), condition)
}

// MappedRow is one row of the source, as an event, or nothing if the mapping leaves it out.
func (d definition) MappedRow(row string) string { return d.Source.Over("(SELECT "+row+".*)", "true") }

// Failure is SQL for why the log cannot hold a mapped row, or NULL.
func (d definition) Failure() string { return source.FirstFailure(d.Source.SoloChecks()) }

// Digest is SQL for what a copy compares the mapped row r by.
func (definition) Digest() string { return mirror.RowDigest() }

// ColumnNames are the table's.
func (d definition) ColumnNames() []string { return key(d.Table.Columns).names() }

// WholeNames are those of the columns that need no keeping in an event's extra.
func (d definition) WholeNames() []string { return key(d.Source.Whole()).names() }

// KeyNames are those of the key's columns.
func (d definition) KeyNames() []string { return d.Key.names() }

// ExtraMark stands for the list of unmapped columns in the definition from Loosely.
func (definition) ExtraMark() string { return "tributary: the unmapped columns" }

// Loosely is the definition for a table whose unmapped columns have changed.
func (d definition) Loosely() definition {
	d.Source = d.Source.WithExtra(d.ExtraMark())
	return d
}

// Version is the column by which a stream's earlier rows can be found, or nil if there is none.
func (d definition) Version() *catalog.Column {
	if d.Source.Joined() || d.Source.StreamParts() == nil {
		return nil
	}
	return d.Source.ColumnOf(source.FieldVersion)
}

// KeyHasVersion reports whether the queue's keys say where a row stands in its stream.
func (d definition) KeyHasVersion() bool {
	return slices.ContainsFunc(d.Source.Mentioned(d.Source.Fields[source.FieldVersion]), func(c *catalog.Column) bool {
		return slices.Contains(d.KeyNames(), c.Name)
	})
}

// Filters reports whether the table can have rows that are no events.
func (d definition) Filters() bool { return d.Source.Joined() || d.Source.Condition() != "" }

// Event is the arguments of bridge_insert, as the subquery event.
func (d definition) Event() string {
	return "(SELECT event.* FROM " + d.Body("arguments") + ", LATERAL " + source.Event() + ") event"
}

// Position is the column that numbers the rows, or nil.
func (d definition) Position() *catalog.Column { return d.Source.ColumnOf(source.FieldPosition) }

// Numbered reports whether rows have positions of their own.
func (d definition) Numbered() bool { return d.Source.Has(source.FieldPosition) }

// Deleted is the reason that is stored for an event whose row has gone.
func (definition) Deleted() string { return mirror.RowDeleted }
