package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
)

// checkPlace looks at the schema that the log is in, or is to be in, and at who else would notice it.
func checkPlace(ctx context.Context, c *call) error {
	if c.state == nil {
		if err := mirror.WarnOfEarlierLogs(ctx, c.Env, c.report.Table); err != nil {
			return err
		}
	} else if c.config.Restart && c.state.Table != c.report.Table {
		const message = "--restart discards the copy of %s in schema %q, which is another table's, with its rules"
		c.Found.Warn("other_table", fmt.Sprintf(message, c.state.Table, c.Log.Name),
			"if you need both tables, give each a log of its own with --schema")
	}
	if err := checkSubscribers(ctx, c); err != nil {
		return err
	}
	if c.installed > 0 {
		return mirror.CheckLogIsFree(ctx, c.Env, c.state)
	}
	if err := warnOfBackups(ctx, c); err != nil {
		return err
	}
	other, err := catalog.Occupant(ctx, c.Conn, string(c.Log.Name))
	if other != "" {
		const message = "schema %q holds other things, such as %q, so it could not be dropped with the log"
		c.Found.Warn("shared_schema", fmt.Sprintf(message, c.Log.Name, other),
			"give the log a schema of its own with --schema")
	}
	return err
}

// warnOfBackups comes before the log's tables are created. pg_dump stops at a table that its role may not read.
func warnOfBackups(ctx context.Context, c *call) error {
	owner, err := catalog.OwnerLeftOut(ctx, c.Conn, c.report.Table)
	if owner != "" {
		c.Found.Warn("owner_dump", "role "+owner+" owns the table but could not read the log, "+
			"so a pg_dump of the database as that role would fail",
			"connect as that role; or afterwards grant it USAGE on the log's schema, and SELECT on all in it")
	}
	return err
}

// checkSubscribers comes before the log's tables are created or upgraded. A subscriber that hears of a table
// or a column which it lacks stops, for all its tables.
func checkSubscribers(ctx context.Context, c *call) error {
	if c.installed == schema.Latest {
		return nil
	}
	p, err := catalog.PublishingOf(ctx, c.Conn, string(c.Log.Name))
	if err != nil || len(p.Publications) == 0 {
		return err
	}
	message := "the log's tables would join publication " + strings.Join(p.Publications, ", ") +
		", and a subscriber that lacks them halts for all its tables"
	remedy := "create them on each subscriber first, from backfill schema"
	if c.installed > 0 {
		message = "an upgrade must add tables and columns, and " + message
		remedy = fmt.Sprint("add those to each subscriber first, as shown by backfill schema --from ", c.installed)
	}
	if c.config.Schema != schema.Default {
		remedy += " --schema " + finding.ShellQuote(c.config.Schema)
	}
	if len(p.Slots) > 0 {
		message += "; the slots of subscribers are " + strings.Join(p.Slots, ", ")
	}
	if len(p.Slots) == 0 || c.config.AllowPublication {
		c.Found.Warn("published_log", message, remedy)
	} else {
		c.Found.Problem("published_log", message, remedy+", and then give --allow-publication")
	}
	return nil
}
