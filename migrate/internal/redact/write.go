package redact

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// writeRows changes the tables, and refuses to go on unless the mapping then reads what it should.
func (a *attempt) writeRows(ctx context.Context) error {
	before, err := a.insertCounts(ctx)
	if err != nil {
		return err
	}
	for _, t := range a.tables {
		changed := slices.DeleteFunc(slices.Clone(t.rows), func(r *row) bool { return !r.hasChanged() })
		if len(changed) == 0 {
			continue
		}
		if changed[0].place == "" {
			a.Found.Problem("not_a_table", t.Origin+" is no table, so its rows cannot be changed", byHand)
			return a.Found.Refusal()
		}
		a.Progress("erasing rows", a.result.Rows, 0)
		if err := a.write(ctx, t, changed); err != nil {
			return err
		}
		a.result.Rows += int64(len(changed))
	}
	after, err := a.insertCounts(ctx)
	for _, counted := range after {
		if !slices.Contains(before, counted) {
			a.remains.add("copied_by_trigger", "the table's triggers insert into "+counted.Table+
				" when its rows are updated, and may copy the old values there", "look there, and erase them")
		}
	}
	return err
}

const byHand = "erase the values in the table yourself, and give this command again for the log"

type insertCount struct {
	Table string
	Rows  int64
}

func (a *attempt) insertCounts(ctx context.Context) ([]insertCount, error) {
	return pg.Structs[insertCount](ctx, a.Conn, a.sql("insert_counts"))
}

func (a *attempt) write(ctx context.Context, t *table, rows []*row) error {
	if err := a.lock(ctx, t, rows); err != nil {
		return err
	}
	moved, err := a.update(ctx, t, rows)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && !sqlstate.Passing(err) {
		return a.refuseUpdate(t, pgErr.Message)
	}
	if err != nil {
		return fmt.Errorf("update %s: %w", t.Written(), err)
	}
	q := a.rowQuery(t)
	q.Again = true
	_, places := addresses(moved)
	found, err := a.readRows(ctx, t, q, places)
	if sqlstate.Rejected(err) {
		a.Found.Problem("mapping_needs", fmt.Sprintf("the mapping fails on the erased rows of %s: %v", t.Origin, err),
			"give --path for what is to go, and leave what the mapping reads")
		return a.Found.Refusal()
	}
	if err != nil {
		return fmt.Errorf("read %s again: %w", t.Origin, err)
	}
	now := map[address]*row{}
	for _, r := range found {
		now[r.address] = r
	}
	var refusals findings
	for i, r := range rows {
		if r.now = now[moved[i]]; r.now == nil {
			return a.refuseUpdate(t, "a trigger, a rule or a policy passes over a row, or changes it once more")
		}
		if err := a.checkWritten(r, &refusals); err != nil {
			return err
		}
	}
	a.Found.Problems = append(a.Found.Problems, refusals...)
	return a.Found.Refusal()
}

func (a *attempt) refuseUpdate(t *table, why string) error {
	a.Found.Problem("update_refused", t.Written()+" refuses to have its rows erased: "+why,
		"allow that for the moment, as with GRANT UPDATE or ALTER TABLE … DISABLE TRIGGER, and try again; "+
			"or give a --path that leaves what a constraint needs")
	return a.Found.Refusal()
}

func addresses(all []address) (tables, places []string) {
	for _, at := range all {
		tables, places = append(tables, at.table), append(places, at.place)
	}
	return tables, places
}

func addressesOf(rows []*row) (all []address) {
	for _, r := range rows {
		all = append(all, r.address)
	}
	return all
}

// lock tells a row that old code has changed from one that a trigger will not let go.
func (a *attempt) lock(ctx context.Context, t *table, rows []*row) error {
	tables, places := addresses(addressesOf(rows))
	target := pg.Target{Name: "a row of " + t.Written(), OIDs: `SELECT ` + pg.Literal(t.Written()) + `::regclass::oid`}
	err := a.Locks.Patiently(ctx, target, func() error {
		return a.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			patience := fmt.Sprint(`SET LOCAL lock_timeout = `, a.Locks.Timeout.Milliseconds())
			if err := a.Conn.Run(ctx, patience); err != nil {
				return err
			}
			locked, err := a.Conn.Exec(ctx, pg.Render(templates, "lock", t), tables, places)
			if err == nil && int(locked.RowsAffected()) < len(rows) {
				return errMoved
			}
			return err
		})
	})
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		return a.refuseUpdate(t, "this role may not update it")
	}
	return err
}

// update returns where each row then lies, or an empty address if the table passed it over.
func (a *attempt) update(ctx context.Context, t *table, rows []*row) (moved []address, err error) {
	var (
		columns catalog.Columns
		values  []*string
	)
	for _, r := range rows {
		if err := a.writeObjects(ctx, r.cells); err != nil {
			return nil, err
		}
	}
	for i, c := range t.carried {
		due := func(r *row) bool { return r.cells[i].changed && r.cells[i].object == "" && !c.Generated }
		if !slices.ContainsFunc(rows, due) {
			continue
		}
		columns = append(columns, c)
		for _, r := range rows {
			if values = append(values, nil); due(r) {
				values[len(values)-1] = new(r.cells[i].spelled())
			}
		}
	}
	if columns == nil {
		return addressesOf(rows), nil
	}
	tables, places := addresses(addressesOf(rows))
	updated, _ := a.Conn.Query(ctx, pg.Render(templates, "update", struct {
		Table   string
		Columns catalog.Columns
		Rows    int
	}{t.Written(), columns, len(rows)}), tables, places, values)
	var (
		n  int
		at address
	)
	moved = make([]address, len(rows))
	_, err = pgx.ForEachRow(updated, []any{&n, &at.table, &at.place}, func() error {
		moved[n-1] = at
		return nil
	})
	return moved, err
}

func (a *attempt) checkWritten(r *row, refusals *findings) error {
	now, t := r.now, r.src
	if !now.selected || now.position != r.position || now.tag != r.tag || now.eventType != r.eventType ||
		now.fields != r.fields || (now.version == nil) != (r.version == nil) ||
		r.version != nil && *now.version != *r.version {
		refusals.add("mapping_needs", "rows of "+t.Origin+" would get another stream, version, type, id or time",
			"give --path for what is to go, and leave what the mapping reads; "+
				"or disable the trigger that stamps updated rows for the moment", r.example())
		return nil
	}
	for i, part := range parts {
		rest, err := a.targets.at(part.root, "").remove(now.before[i], t.spared[i], a.judge)
		if err != nil || len(rest.Values) == 0 {
			if sqlstate.Passing(err) {
				return err
			}
			continue
		}
		if slices.ContainsFunc(r.cells, func(c *cell) bool {
			return c.changed && !c.Generated && slices.Contains(t.holders[i], c.Column)
		}) {
			refusals.add("update_undone", fmt.Sprintf("rows of %s still give the %s after they are updated: "+
				"a trigger undoes that, or the mapping has a second source", t.Origin, part.field),
				"disable that trigger for the moment; or "+byHand, r.example())
			continue
		}
		refusals.add("irreversible", fmt.Sprintf("the %s is %s, which cannot be turned back into columns",
			part.field, strings.TrimSpace(t.Fields[part.field])),
			a.adding("$extra.COLUMN")+" for each column that is to be emptied; or "+byHand, r.example())
	}
	return nil
}
