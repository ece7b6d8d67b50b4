package source

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Heads describes each table beside the source that looks like a table of its streams' heads.
func (src *Source) Heads(ctx context.Context, conn *pg.Conn) ([]string, error) {
	return conn.Texts(ctx, pg.Render(templates, "heads", struct {
		*Source
		StreamNames, VersionNames []string
	}{src, streamNames, versionNames}))
}
