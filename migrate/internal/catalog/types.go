package catalog

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Type is an enum or a composite. ALTER TYPE changes how the rows that hold one read, and writes none of them.
type Type struct {
	// Name is the qualified SQL name.
	Name   string
	IsEnum bool
	// Parts are its values, or the names of its attributes, in order.
	Parts []string
	// Unnameable types are in a schema that this role may not use.
	Unnameable bool
}

// Types lists those in the table's columns as they are now.
func (t *Table) Types(ctx context.Context, conn *pg.Conn) ([]Type, error) {
	return pg.Structs[Type](ctx, conn, pg.Render(templates, "types", t))
}
