package bridge

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// A link can come at any time after its event, so the table of links has a trigger too. A link's key is its event's,
// with one more value: if the event's key found its links, they would overtake earlier ones that are still queued.

func (b *Bridge) findLinks(ctx context.Context) (err error) {
	if src := b.Source.OnBridge(b.Log); src.HasLinks() {
		b.key = key{b.table.Column("event_id")}
		b.links, err = catalog.Describe(ctx, b.Conn, src.LinkTable().Table)
	}
	return err
}

func (b *Bridge) checkLinks(ctx context.Context, obstacle finding.Reporter) error {
	if b.links != nil {
		var owned bool
		const query = `SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = $1`
		if err := b.Conn.QueryRow(ctx, query, b.links.OID).Scan(&owned); err != nil {
			return err
		}
		if !owned {
			obstacle("not_owner", "a bridge must own "+b.links.Origin+", to put a trigger on it",
				"connect as its owner for the bridge")
		}
	}
	return b.Source.CheckLinks(ctx, b.Conn, obstacle)
}

func (b *Bridge) watchLinks(ctx context.Context) error {
	if b.links == nil {
		return nil
	}
	trigger := handover.Trigger{
		Purpose: "bridge", When: "AFTER INSERT OR UPDATE OR DELETE", ForEach: "ROW",
		Function: fmt.Sprint("bridge_note_links_", b.member.N),
	}
	return b.Locks.Patiently(ctx, b.links.Target(), func() error {
		return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			if err := b.Locks.Tables(ctx, []string{b.links.Origin}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			tables, err := b.links.Members(ctx, b.Conn)
			if err != nil {
				return err
			}
			d := b.definition()
			if err := b.Conn.Run(ctx, d.Body("watch_links")+";\n"+trigger.On(tables, b.Log)); err != nil {
				return err
			}
			return b.Conn.RunEach(ctx, d.Body("rights"))
		})
	})
}

// ForLinks is the definition with the key of the table of links.
func (d definition) ForLinks() definition {
	d.Key.Via = d.Source.LinkTable().Via
	return d
}

// KeyOfRow is SQL for the key that finds a row of the source, and no other.
func (d definition) KeyOfRow() string {
	if !d.Source.HasLinks() {
		return d.Key.Of(d.Row())
	}
	return fmt.Sprintf("(%s || jsonb_strip_nulls(jsonb_build_object(%s, %s.tributary_via)))",
		d.Key.Of(d.Row()), pg.Literal(d.Source.LinkTable().Via), d.Row())
}
