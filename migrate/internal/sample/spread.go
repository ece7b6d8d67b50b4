package sample

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Spread returns a subquery for the rows on about that many pages from all over a table, and whether that is all
// of them. The same table gives the same rows.
func Spread(ctx context.Context, conn *pg.Conn, t *catalog.Table, pages int) (rows string, whole bool, err error) {
	var share float64
	if err := conn.QueryRow(ctx, templates.Text("share"), t.OID, pages).Scan(&share); err != nil {
		return "", false, fmt.Errorf("measure %s: %w", t.Origin, err)
	}
	return fmt.Sprintf("(SELECT * FROM %s TABLESAMPLE SYSTEM (%g) REPEATABLE (0))", t.Quoted, share), share == 100, nil
}
