package catalog

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Family selects the OIDs of the relation and of all that its rows come from: partitions, children and,
// for a view, the relations that it reads, at any depth.
func (t *Table) Family() string { return pg.Render(templates, "family", t) }

// Target is the family, as something to wait for.
func (t *Table) Target() pg.Target { return pg.Target{Name: t.Origin, OIDs: t.Family()} }

// Sequences selects (attnum, sequence) for the sequences that feed the family's columns.
func (t *Table) Sequences() string { return pg.Render(templates, "sequences", t.Family()) }

// Beside selects (name, relation) for names in the table's schema. The relation is NULL where there is none.
func (id Identity) Beside(names []string) string {
	return pg.Render(templates, "beside", struct {
		Schema string
		Names  []string
	}{id.Schema, names})
}

// Member is a table of the family.
type Member struct {
	Name string
	// InheritsTriggers is set for a partition of another member, which hands its row triggers down.
	InheritsTriggers bool
}

// Members are a family's tables, oldest first.
type Members []Member

// Members lists the family's tables as they are now.
func (t *Table) Members(ctx context.Context, conn *pg.Conn) (Members, error) {
	return pg.Structs[Member](ctx, conn, pg.Render(templates, "members", t))
}

// Names returns their SQL names.
func (all Members) Names() (names []string) {
	for _, m := range all {
		names = append(names, m.Name)
	}
	return names
}
