package fence

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Check reports what would keep a cutover from stopping the table's writers.
func (f Fence) Check(ctx context.Context, obstacle finding.Reporter) error {
	var unowned, unreadable, otherLog, unfenceable *string
	err := f.Conn.QueryRow(ctx, pg.Render(templates, "check", f.Source)).
		Scan(&unowned, &unreadable, &otherLog, &unfenceable)
	if err != nil {
		return fmt.Errorf("look at what depends on %s: %w", f.Source.Origin, err)
	}
	if unfenceable != nil {
		obstacle("cannot_fence", "a cutover cannot stop writes to the rows that come from "+*unfenceable,
			"read them from ordinary tables in this database")
	}
	if unowned != nil {
		obstacle("not_owner", "a cutover must own "+*unowned+", to make it refuse writes",
			"connect as its owner for the cutover")
	}
	if unreadable != nil {
		obstacle("unreadable_sequence", "a cutover must read the sequence "+*unreadable,
			"grant SELECT on it to this role")
	}
	if otherLog != nil {
		f.Found.Warn("already_moved", "the table has already been cut over to the log in schema "+*otherLog+
			", and lacks what was appended there since",
			"give that log's name with --schema, unless you want a second log")
	}
	return nil
}
