package catalog

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Index is one of a table's valid indexes.
type Index struct {
	Name, Definition string
	Primary, Unique  bool
	// Columns are in the index's order, up to its first expression. Only a B-tree or a hash has any.
	Columns Columns
}

// Indexes lists the table's indexes as they are now.
func (t *Table) Indexes(ctx context.Context, conn *pg.Conn) ([]Index, error) {
	rows, _ := conn.Query(ctx, templates.Text("indexes"), t.OID)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (index Index, err error) {
		var numbers []int16
		err = row.Scan(&index.Name, &index.Definition, &index.Primary, &index.Unique, &numbers)
		for _, number := range numbers {
			i := slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Number == number })
			if i < 0 {
				break
			}
			index.Columns = append(index.Columns, t.Columns[i])
		}
		return index, err
	})
}
