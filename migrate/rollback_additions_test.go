package migrate_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// These tests are of what has been put on the view or the kept table by the time of a rollback.

const triggerFunctions = `
	CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
	CREATE FUNCTION mask() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.data := '"masked"'; RETURN NEW; END $$;
	CREATE FUNCTION annotate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.note := 'seen'; RETURN NEW; END $$;`

func TestRollbackNoticesRowsThatATriggerRewrites(t *testing.T) {
	t.Parallel()
	for function, rewritten := range map[string]int64{"mask": 2, "annotate": 1} {
		db := load(t, plainTable(`, note text`)+intoPlain+`('a', 0);`+triggerFunctions)
		_, store := migrated(t, db, plain)
		db.Exec(intoPlain + `('a', 1)`)
		appendTo(t, store, "a", 1)
		db.Exec(`CREATE TRIGGER meddle BEFORE INSERT ON ev_legacy FOR EACH ROW EXECUTE FUNCTION ` + function + `()`)

		report, err := migrate.Rollback(t.Context(), db.Pool, plain)
		pgtest.Fails(t, err, migrate.ErrRefused, "meddle", "position 2", "--leave-in-log")
		pgtest.Equal(t, report.Problems[0].Rows, rewritten)

		report = rollBack(t, db, migrate.Config{Table: "ev", LeaveInLog: true})
		pgtest.Equal(t, report.Returned, 2)
		pgtest.Contains(t, said(t, report, "rewritten"), "meddle")
		db.Exec(`DROP TRIGGER meddle ON ev`)
		rows := picture(db, "ev")
		migrated(t, db, plain)
		pgtest.Equal(t, picture(db, "ev"), rows)
	}
}

func TestRollbackNamesTriggersAndSettlesDeferredOnes(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(`, note text, nonce uuid DEFAULT gen_random_uuid()`)+triggerFunctions+`
		CREATE TRIGGER fill BEFORE INSERT ON ev FOR EACH ROW EXECUTE FUNCTION annotate();
		CREATE CONSTRAINT TRIGGER project AFTER INSERT ON ev INITIALLY DEFERRED
		FOR EACH ROW EXECUTE FUNCTION nothing()`)
	db.Exec(`ALTER TABLE ev DISABLE TRIGGER USER`)
	_, store := migrated(t, db, plain)
	appendTo(t, store, "a", -1)
	db.Exec(`ALTER TABLE ev_legacy ENABLE TRIGGER fill, ENABLE TRIGGER project`)
	pgtest.Contains(t, said(t, rollBack(t, db, plain), "triggers_fire"), "fill", "project")
	pgtest.Equal(t, db.Text(`SELECT note FROM ev`), "seen")
}

func TestRollbackRefusesToDiscardWhatTheViewHasGained(t *testing.T) {
	t.Parallel()
	const audit = `CREATE TRIGGER audit AFTER INSERT ON %s EXECUTE FUNCTION nothing()`
	db := load(t, plainTable(`, note text`)+intoPlain+`('a', 0);`+triggerFunctions)
	for _, c := range []struct{ change, named, settle string }{
		{`ALTER TABLE ev ALTER note SET DEFAULT 'x'`, `ALTER TABLE public.ev_legacy ALTER note SET DEFAULT 'x'`, ``},
		{`ALTER TABLE ev RENAME note TO remark`, `ALTER VIEW public.ev RENAME remark TO note`, ``},
		{`ALTER TABLE ev RENAME id TO n`, `ALTER VIEW public.ev RENAME n TO id`, ``},
		{`CREATE RULE tell AS ON INSERT TO ev DO ALSO NOTIFY news`, `DROP RULE tell ON public.ev`, ``},
		{fmt.Sprintf(audit, "ev"), `trigger audit`, fmt.Sprintf(audit, "ev_legacy")},
	} {
		migrated(t, db, plain)
		config := during(db, "ev", "verifying", c.change)
		for range 2 {
			report, err := migrate.Rollback(t.Context(), db.Pool, config)
			pgtest.Fails(t, err, migrate.ErrRefused, c.named)
			pgtest.Equal(t, codes(report.Problems), []string{"view_changed"})
		}
		db.Exec(cmp.Or(c.settle, c.named))
		rollBack(t, db, plain)
	}
}

func TestRollbackSaysWhichGrantsAndCommentsItDoesNotCarry(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(""))
	former, _ := db.NewRole()
	newcomer, _ := db.NewRole()
	db.Exec(`GRANT SELECT, INSERT (data) ON ev TO ` + former)
	migrated(t, db, plain)
	pgtest.Equal(t, slices.Contains(codes(rollBack(t, db, plain).Warnings), "view_differs"), false)

	migrated(t, db, plain)
	db.Exec(`REVOKE SELECT ON ev FROM ` + former + `; GRANT UPDATE (data) ON ev TO ` + newcomer + `;
		COMMENT ON COLUMN ev.data IS 'it''s JSON'; ALTER VIEW ev ALTER data DROP DEFAULT`)
	pgtest.Contains(t, said(t, rollBack(t, db, plain), "view_differs"),
		"REVOKE SELECT ON public.ev FROM "+former, "GRANT UPDATE (data) ON public.ev TO "+newcomer,
		"COMMENT ON COLUMN public.ev.data IS 'it''s JSON'", "ALTER TABLE public.ev ALTER data DROP DEFAULT")
}
