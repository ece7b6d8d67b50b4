package bridge

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Open opens the log beside the table, after a copy. If it fails, the log is still closed.
//
// Its one lock on the table puts the triggers there. Each row is then copied afterwards, or is in the queue,
// or both; so the log can open behind its own gate, and old code does not notice.
func (b *Bridge) Open(ctx context.Context, copier mirror.Copier, counts source.Counts) error {
	return b.open(ctx, b.Source.FirstVersionSQL(b.Log, counts), func() error { return b.finishCopy(ctx, copier) })
}

// open puts the triggers and the functions in place. In between, catchUp sees to the rows that came before.
func (b *Bridge) open(ctx context.Context, firstVersion string, catchUp func() error) (err error) {
	if b.State.Switch == "" {
		if err := b.run(ctx, "forget"); err != nil {
			return err
		}
	}
	if err := b.watch(ctx); err != nil {
		return err
	}
	if err = catchUp(); err == nil {
		err = b.install(ctx, firstVersion)
	}
	if err != nil && b.State.Switch == "" {
		// If the lock does not come, the triggers stay until the next bridge or rollback, and status tells of them.
		_ = b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return lockAndRemove(ctx, b.Env) })
	}
	return err
}

func (b *Bridge) run(ctx context.Context, template string) error {
	return b.Conn.Run(ctx, b.definition().Body(template))
}

// watch puts the triggers on the table, or puts them right.
func (b *Bridge) watch(ctx context.Context) error {
	b.Progress("watching writes", 0, 0)
	rows := handover.Trigger{
		Purpose: "bridge", When: "AFTER INSERT OR UPDATE OR DELETE", ForEach: "ROW", Function: "bridge_note",
	}
	truncation := rows
	truncation.Purpose, truncation.When, truncation.ForEach = "bridge_truncate", "AFTER TRUNCATE", "STATEMENT"
	return b.Locks.Patiently(ctx, b.table.Target(), func() error {
		return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			// The lock waits out every writer that the triggers would miss.
			if err := b.Locks.Tables(ctx, []string{b.table.Origin}, "SHARE ROW EXCLUSIVE"); err != nil {
				return err
			}
			if err := b.table.Recheck(ctx, b.Conn); err != nil {
				return err
			}
			tables, err := b.table.Members(ctx, b.Conn)
			if err != nil {
				return err
			}
			sql := b.definition().Body("watch") + ";\n" + rows.On(tables, b.Log) + truncation.On(tables, b.Log)
			if err := b.Conn.Run(ctx, sql+b.definition().Body("family")); err != nil {
				return err
			}
			return b.Conn.RunEach(ctx, b.definition().Body("rights"))
		})
	})
}

func (b *Bridge) finishCopy(ctx context.Context, copier mirror.Copier) error {
	if b.Source.Ranged() {
		if err := copier.Copy(ctx); err != nil {
			return err
		}
	}
	if _, err := copier.Reconcile(ctx); err != nil {
		return err
	}
	b.Progress("recording positions", 0, 0)
	return b.run(ctx, "prepare")
}

// install generates the functions and stores the mapping, behind the gate. firstVersion is SQL.
func (b *Bridge) install(ctx context.Context, firstVersion string) error {
	save, err := b.saveMapping()
	if err != nil {
		return err
	}
	d := b.definition()
	open := pg.Render(templates, "open", struct {
		definition
		FirstVersion string
	}{d, firstVersion})
	return b.Locks.Patiently(ctx, b.Log.Gate(), func() error {
		return handover.Decide(ctx, b.Pair, func() error {
			if err := lockGate(ctx, b.Env); err != nil {
				return err
			}
			// Only Go waits for this one.
			b.Locks.Unstalled()
			if err := b.Source.Recheck(ctx, b.Conn); err != nil {
				return err
			}
			if err := b.run(ctx, "functions"); err != nil {
				return fmt.Errorf("create the bridge's functions: %w", err)
			}
			if err := b.Conn.RunEach(ctx, d.Body("rights")); err != nil {
				return err
			}
			if err := b.State.Change(ctx, b.Env, save+open); err != nil {
				return err
			}
			return b.confirm(ctx)
		})
	})
}

// saveMapping is SQL that stores the mapping, as it is from a bridge on.
func (b *Bridge) saveMapping() (string, error) {
	m := b.Source.Mapping
	m.Bridged, m.Renumber = true, b.Source.Has(source.FieldPosition)
	mapping, err := json.Marshal(m)
	return fmt.Sprintf("UPDATE %s.backfill SET mapping = %s, table_schema = %s, table_name = %s;\n",
		b.Log, pg.Literal(string(mapping)), pg.Literal(b.table.Schema), pg.Literal(b.table.Name)), err
}

// confirm makes sure that the triggers have stayed, and that the mapping works with the rights that it will have.
func (b *Bridge) confirm(ctx context.Context) error {
	var fault *string
	err := b.Conn.QueryRow(ctx, b.definition().Body("confirm")).Scan(&fault)
	if err == nil && fault != nil {
		return fmt.Errorf("%w: %s since the command began, so nothing was switched; run it again",
			finding.ErrDiffers, *fault)
	}
	return err
}
