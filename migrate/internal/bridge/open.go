package bridge

import (
	"cmp"
	"context"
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
	set := Set{b}
	return set.opening(ctx, func() error {
		if err := b.Locks.BehindGate(ctx, b.Log, func() error { return b.register(ctx) }); err != nil {
			return err
		}
		if err := b.watch(ctx); err != nil {
			return err
		}
		// The first link may have come before the triggers.
		if err := cmp.Or(b.checkLinks(ctx, b.Found.Problem), b.Found.Refusal()); err != nil {
			return err
		}
		if err := b.finishCopy(ctx, copier); err != nil {
			return err
		}
		return set.open(ctx, b.Source.FirstVersionSQL(b.Log, counts), func() error { return set.generate(ctx) })
	})
}

func (b *Bridge) run(ctx context.Context, template string) error {
	return b.Conn.Run(ctx, b.definition().Body(template))
}

// register stores the table among the log's. The caller has the gate.
func (b *Bridge) register(ctx context.Context) error {
	if b.Joining {
		if err := cmp.Or(b.CheckPrefix(ctx), b.Found.Refusal()); err != nil {
			return err
		}
	}
	return b.run(ctx, "register")
}

// watch puts the triggers on the table, or puts them right.
func (b *Bridge) watch(ctx context.Context) error {
	b.Progress("watching writes", 0, 0)
	rows := handover.Trigger{
		Purpose: "bridge", When: "AFTER INSERT OR UPDATE OR DELETE", ForEach: "ROW",
		Function: fmt.Sprint("bridge_note_", b.member.N),
	}
	truncation := rows
	truncation.Purpose, truncation.When, truncation.ForEach = "bridge_truncate", "AFTER TRUNCATE", "STATEMENT"
	err := b.Locks.Patiently(ctx, b.table.Target(), func() error {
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
	if err != nil {
		return err
	}
	return cmp.Or(b.watchLinks(ctx), b.unwatchFormer(ctx))
}

// unwatchFormer takes the triggers off a table that this one has replaced, and off detached partitions.
func (b *Bridge) unwatchFormer(ctx context.Context) error {
	former := b.definition().Body("former")
	target := pg.Target{Name: "a former table of " + b.table.Origin, OIDs: `SELECT tgrelid FROM (` + former + `) t`}
	return b.Locks.Patiently(ctx, target, func() error {
		return b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			tables, err := b.Conn.Texts(ctx, `SELECT DISTINCT tgrelid::regclass::text FROM (`+former+`) t`)
			if err != nil || len(tables) == 0 {
				return err
			}
			if err := b.Locks.Tables(ctx, tables, "ACCESS EXCLUSIVE"); err != nil {
				return err
			}
			return b.Conn.RunEach(ctx,
				`SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) FROM (`+former+`) t`)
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

// generate creates the table's functions, and stores the mapping that they have. The caller has the gate.
func (b *Bridge) generate(ctx context.Context) error {
	if err := cmp.Or(b.Source.UseZone(ctx, b.Conn), b.Source.Recheck(ctx, b.Conn)); err != nil {
		return err
	}
	if err := b.run(ctx, "functions"); err != nil {
		return fmt.Errorf("create the bridge's functions: %w", err)
	}
	return b.State.Change(ctx, b.Env, b.definition().Body("save"))
}

// follow has readers wait for the table's rows from now on. It makes sure that the triggers have stayed, and that
// the mapping works with the rights that it will have.
func (b *Bridge) follow(ctx context.Context) error {
	if err := b.Source.Recheck(ctx, b.Conn); err != nil {
		return err
	}
	if err := b.run(ctx, "follow"); err != nil {
		return err
	}
	var fault *string
	err := b.Conn.QueryRow(ctx, b.definition().Body("confirm")).Scan(&fault)
	if err == nil && fault != nil {
		return fmt.Errorf("%w: %s since the command began, so nothing was switched; run it again",
			finding.ErrDiffers, *fault)
	}
	return err
}
