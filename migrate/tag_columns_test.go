package migrate_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

const tenantRule = "t=$extra.tenant"

func withTenant(column string) string {
	return `CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type text, data jsonb,
			tenant text ` + column + `, UNIQUE (stream_id, version));` + tenantRow("a")
}

func tenantRow(stream string) string {
	return `INSERT INTO ev (stream_id, version, event_type, data) VALUES ('` + stream + `', 1, 'Old', '{"t": "old"}');`
}

func TestColumnRuleTagsEventsFromGoAtEveryStage(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ column, fill, old, fromGo string }{
		"fill":      {"DEFAULT 'acme'", "data->>'t'", "t:acme", "t:go"},
		"default":   {"DEFAULT 'acme'", "", "t:acme", "t:acme"},
		"generated": {"GENERATED ALWAYS AS (data->>'t') STORED", "", "t:old", "t:go"},
	} {
		t.Run(name, func(t *testing.T) {
			config := migrate.Config{Tags: []string{tenantRule}}
			if c.fill != "" {
				config.Fill = map[string]string{"tenant": c.fill}
			}
			s := bridged(t, withTenant(c.column), config)
			role, pool := s.NewRole()
			s.Exec(fmt.Sprintf(`GRANT USAGE ON SCHEMA dcb TO %[1]s; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO %[1]s;
				GRANT INSERT ON dcb.events, dcb.tags TO %[1]s; GRANT UPDATE ON dcb.gate TO %[1]s`, role))
			log := logtest.Open(t, pool)
			// Of appends that race, also within one group, each sees the tag of those before it.
			race := func(prefix string) {
				after := dcb.Position(len(logtest.All(t, log)))
				errs := logtest.Race(12, func(i int) error {
					_, err := log.Append(t.Context(), eventWith(`{"t": "go"}`, fmt.Sprint("stream:", prefix, i)),
						dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{c.fromGo}}}, After: after})
					return err
				})
				errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
				pgtest.Equal(t, len(errs), 11)
				for _, err := range errs {
					pgtest.Fails(t, err, dcb.ErrConflict)
				}
			}
			s.Exec(tenantRow("b"))
			race("bridged")
			verifies(t, s.DB)
			_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
			pgtest.Must(t, err)
			s.Exec(tenantRow("c"))
			race("cut")
			logtest.Append(t, log, eventWith(`{"t": "go"}`))
			want := []string{c.old, c.old, c.fromGo, c.old, c.fromGo, ""}
			pgtest.Equal(t, tagsOf(t, s.DB), want)

			// History gets the same, and keeps it when another rule with the key goes.
			removeRules(t, s.DB, tenantRule)
			pgtest.Equal(t, tagsOf(t, s.DB), make([]string, 6))
			pgtest.Equal(t, codes(addRules(t, s.DB, tenantRule).Warnings), []string{"rowless_events"})
			addRules(t, s.DB, "t=$.t")
			removeRules(t, s.DB, "t=$.t")
			pgtest.Equal(t, tagsOf(t, s.DB), want)
			verifies(t, s.DB)

			s.Exec(`DROP TABLE ev_legacy CASCADE`)
			addRules(t, s.DB, "other=$.other")
			logtest.Append(t, log, eventWith(`{"t": "go"}`, "stream:last"))
			pgtest.Equal(t, tagsOf(t, s.DB)[6], c.fromGo)
		})
	}
}

func TestCutoverThatWouldEndAColumnsTagsIsRefused(t *testing.T) {
	t.Parallel()
	s := bridged(t, withTenant("")+`
		CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql
		AS 'BEGIN NEW.tenant := NEW.data ->> ''t''; RETURN NEW; END';
		CREATE TRIGGER stamp BEFORE INSERT ON ev FOR EACH ROW EXECUTE FUNCTION stamp()`,
		migrate.Config{Tags: []string{tenantRule}})
	logtest.Append(t, s.log, eventWith(`{"t": "go"}`, "stream:b"))
	s.Exec(`DROP TRIGGER stamp ON ev`)
	_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrRefused, tenantRule, "--fill")

	addRules(t, s.DB, "New:t=$.t", "t=$metadata.t")
	_, err = migrate.Cutover(t.Context(), s.Pool, s.config)
	pgtest.Must(t, err)
	logtest.Append(t, s.log, eventWith(`{"t": "go"}`, "stream:b"))
	pgtest.Equal(t, tagsOf(t, s.DB), []string{"", "t:go", "t:go"})
}

func TestColumnThatChangesMovesItsTagOnlyInACopy(t *testing.T) {
	t.Parallel()
	db := load(t, withTenant("DEFAULT 'acme'"))
	config := migrate.Config{Table: "ev", Tags: []string{tenantRule}}
	plan, err := migrate.Plan(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, plan.Rules[0].Coverage, &migrate.Coverage{Hits: 1})
	run(t, db, config)
	db.Exec(`UPDATE ev SET tenant = 'other'`)
	config.Bridge = true
	run(t, db, migrate.Config{Table: "ev"})
	run(t, db, config)
	db.Exec(`UPDATE ev SET tenant = 'third'`)
	pgtest.Equal(t, tagsOf(t, db), []string{"t:other"})
	verifies(t, db)
}

func TestBridgeWaitsWhileARulesColumnIsGone(t *testing.T) {
	t.Parallel()
	const rename, heir = `ALTER TABLE ev RENAME tenant TO org`, "t=$extra.org"
	for name, c := range map[string]struct {
		rule, change string
		cure         func(*testing.T, span)
		want         string
	}{
		"renamed back": {tenantRule, rename, func(_ *testing.T, s span) {
			s.Exec(`ALTER TABLE ev RENAME org TO tenant`)
		}, "t:acme"},
		"filter": {`t=$extra ? (@.tenant != "x").tenant`, rename, func(t *testing.T, s span) {
			t.Helper()
			addRules(t, s.DB, heir)
		}, "t:acme"},
		"new rule": {tenantRule, rename, func(t *testing.T, s span) {
			t.Helper()
			addRules(t, s.DB, heir)
			_, err := migrate.RemoveRules(t.Context(), s.Pool, migrate.Config{Tags: []string{tenantRule}})
			pgtest.Fails(t, err, migrate.ErrRefused, "older events", "keep it")
		}, "t:acme"},
		"dropped": {tenantRule, `ALTER TABLE ev DROP tenant`, func(t *testing.T, s span) {
			t.Helper()
			removeRules(t, s.DB, tenantRule)
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A rule that was there beside it does not stand in for it.
			rules := []string{c.rule, "t=$metadata.t"}
			s := bridged(t, withTenant("DEFAULT 'acme'"), migrate.Config{Tags: rules})
			s.Exec(c.change)
			_, refusal := s.log.Append(t.Context(), eventWith(`{}`, "stream:c"))
			pgtest.Fails(t, refusal, dcb.ErrBridgeBroken, "rename it back")
			s.Exec(tenantRow("b"))
			_, err := migrate.Verify(t.Context(), s.Pool, s.config)
			pgtest.Fails(t, err, migrate.ErrRefused, "rename it back")
			_, err = migrate.Bridge(t.Context(), s.Pool, s.config)
			pgtest.Fails(t, err, migrate.ErrRefused, "rename it back")
			_, err = migrate.Cutover(t.Context(), s.Pool, s.config)
			pgtest.Fails(t, err, migrate.ErrRefused, "rename it back")
			pgtest.Contains(t, said(t, addRules(t, s.DB, rules...), "rule_column_gone"), "takes in no rows")
			pgtest.Contains(t, said(t, s.status(), "bridge_broken"), "column tenant")
			_, err = s.log.Append(t.Context(), logtest.Events("Alone"))
			pgtest.Fails(t, err, dcb.ErrBridgeBroken, c.rule, "rename it back")

			c.cure(t, s)
			logtest.Append(t, s.log, eventWith(`{}`, "stream:c"))
			pgtest.Equal(t, tagsOf(t, s.DB), slices.Repeat([]string{c.want}, 3))
			verifies(t, s.DB)
			s.again(migrate.Config{})
			_, err = migrate.Cutover(t.Context(), s.Pool, s.config)
			pgtest.Must(t, err)
			logtest.Append(t, s.log, eventWith(`{}`, "stream:d"))
			pgtest.Equal(t, tagsOf(t, s.DB), slices.Repeat([]string{c.want}, 4))
		})
	}
}

func TestBridgeMissesAColumnThatCameLater(t *testing.T) {
	t.Parallel()
	s := bridged(t, withTenant(""), migrate.Config{})
	s.Exec(`ALTER TABLE ev ADD actor text DEFAULT 'ann'`)
	addRules(t, s.DB, "by=$extra.actor")
	s.Exec(`ALTER TABLE ev DROP tenant;` + tenantRow("b"))
	pgtest.Equal(t, tagsOf(t, s.DB)[1], "by:ann")
	s.Exec(`ALTER TABLE ev DROP actor; ALTER TABLE ev ADD tenant text;` + tenantRow("c"))
	_, err := s.log.Head(t.Context())
	pgtest.Fails(t, err, dcb.ErrBridgeBroken, "column actor")
}

func TestRemovalTakesTheTagThatAFillGave(t *testing.T) {
	t.Parallel()
	for _, rollBack := range []bool{false, true} {
		config := migrate.Config{Tags: []string{tenantRule}, Fill: map[string]string{"tenant": "data->>'t'"}}
		s := bridged(t, withTenant(""), config)
		_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
		pgtest.Must(t, err)
		logtest.Append(t, s.log, eventWith(`{"t": "go"}`, "stream:b"))
		// Only a new rule is warned of.
		pgtest.Equal(t, len(addRules(t, s.DB, "other=$extra.tenant").Warnings), 1)
		removeRules(t, s.DB, "other=$extra.tenant")
		if rollBack {
			_, err = migrate.Rollback(t.Context(), s.Pool, s.config)
			pgtest.Must(t, err)
		}
		pgtest.Equal(t, s.Int(`SELECT count(tenant) FROM ev`), 0)
		pgtest.Equal(t, tagsOf(t, s.DB), []string{"", "t:go"})
		removeRules(t, s.DB, tenantRule)
		pgtest.Equal(t, tagsOf(t, s.DB), []string{"", ""})
		verifies(t, s.DB)
	}
}

func TestRuleMustNameAnUnmappedColumn(t *testing.T) {
	t.Parallel()
	db := load(t, withTenant(""))
	for _, rule := range []string{"t=$extra.tenant_id", "t=$extra.stream_id"} {
		_, err := migrate.Run(t.Context(), db.Pool, migrate.Config{Table: "ev", Tags: []string{rule}})
		pgtest.Fails(t, err, migrate.ErrUsage, "no unmapped column", `["tenant"]`)
	}
	db, _ = logtest.New(t)
	_, err := migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: []string{tenantRule}})
	pgtest.Fails(t, err, migrate.ErrUsage, "no table")
}

func TestColumnRuleOverSeveralTables(t *testing.T) {
	t.Parallel()
	db := load(t, withTenant("DEFAULT 'acme'")+`CREATE TABLE other (LIKE ev INCLUDING ALL);
		ALTER TABLE other ALTER tenant SET DEFAULT 'zed'`)
	config := migrate.Config{Tables: []migrate.Table{{Name: "ev"}, {Name: "other"}}, Tags: []string{tenantRule}}
	plan, err := migrate.Plan(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, plan.Rules[0].Coverage, &migrate.Coverage{Hits: 1})
	config.Bridge = true
	run(t, db, config)
	logtest.Append(t, logtest.Open(t, db.Pool), eventWith(`{}`, "stream:other-1"))
	pgtest.Equal(t, tagsOf(t, db), []string{"t:acme", "t:zed"})

	// That another table still has the column is no help.
	db.Exec(`ALTER TABLE other RENAME tenant TO org; INSERT INTO other VALUES (99, '2', 1, 'Old', '{}', 'new')`)
	_, err = migrate.Run(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, "public.other")
	_, err = logtest.Open(t, db.Pool).Head(t.Context())
	pgtest.Fails(t, err, dcb.ErrBridgeBroken)
	addRules(t, db, "t=$extra.org")
	db.Exec(tenantRow("b"))
	pgtest.Equal(t, tagsOf(t, db), []string{"t:acme", "t:zed", "t:new", "t:acme"})
}

func TestRedactionTakesTheTagThatAFillGave(t *testing.T) {
	t.Parallel()
	config := migrate.Config{Tags: []string{tenantRule}, Fill: map[string]string{"tenant": "data->>'t'"}}
	s := bridged(t, withTenant(""), config)
	logtest.Append(t, s.log, eventWith(`{"t": "ann@example.org"}`, "stream:b"))
	_, err := migrate.Cutover(t.Context(), s.Pool, s.config)
	pgtest.Must(t, err)
	logtest.Append(t, s.log, eventWith(`{"t": "ann@example.org"}`, "stream:b"))
	pgtest.Equal(t, tagsOf(t, s.DB), []string{"", "t:ann@example.org", "t:ann@example.org"})
	_, err = migrate.Redact(t.Context(), s.Pool, migrate.Config{},
		migrate.Redaction{Stream: "b", Paths: []string{"$.t"}, Reason: "asked", Apply: true})
	pgtest.Must(t, err)
	pgtest.Equal(t, tagsOf(t, s.DB), []string{"", "", ""})
	verifies(t, s.DB)
}
