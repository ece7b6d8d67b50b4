package source

import (
	"context"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Heads describes each table beside the source that looks like a table of its streams' heads, by its columns' names.
// It reads no row, so it can be asked under a lock. Package heads looks closer.
func (src *Source) Heads(ctx context.Context, conn *pg.Conn) ([]string, error) {
	tables, err := src.NamedLikeHeads(ctx, conn)
	for i := range tables {
		tables[i] += " looks like a table of stream heads, which appends from Go would not advance"
	}
	return tables, err
}

// NamedLikeHeads lists those tables.
func (src *Source) NamedLikeHeads(ctx context.Context, conn *pg.Conn) ([]string, error) {
	return conn.Texts(ctx, pg.Render(templates, "heads", struct {
		*Source
		StreamNames, VersionNames []string
	}{src, streamNames, versionNames}))
}

// NamedLikeVersion reports whether a column of another table could hold a stream's last version, by its name.
func (src *Source) NamedLikeVersion(column string) bool {
	name := plainName(&catalog.Column{Name: column})
	for _, prefix := range []string{"current", "last", "latest", "head", "max"} {
		name = strings.TrimPrefix(name, prefix)
	}
	own := src.ColumnOf(FieldVersion)
	return slices.Contains(versionNames, name) || own != nil && name == plainName(own)
}
