package migrate_test

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

func TestBridgeSetsAsideWhatTheLogCannotHold(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Map: fields{"occurred_at": "(data ->> 'at')::timestamptz"}})
	s.Exec(row("a", 2))
	s.has("1:a@1", "2:b@1", "3:a@2")
	s.Exec(`INSERT INTO ev (id, stream_id, version, event_type, data) VALUES
		(101, 'untyped', 1, NULL, NULL), (102, repeat('x', 2000), 1, 'Old', NULL), (103, 'a', -1, 'Old', NULL),
		(104, 'timeless', 1, 'Old', '{"at": "soon"}'), (105, 'fine', 1, 'Old', NULL);
		DELETE FROM ev WHERE id = 3; INSERT INTO ev VALUES (106, 'a', 2, 'Again')`)
	s.has("1:a@1", "2:b@1", "3:a@2", "4:fine@1")
	pgtest.Equal(t, s.strays(), [3]int64{5, 0, 1})
	var details []string
	for _, example := range s.status().Warnings[0].Examples {
		details = append(details, example.Detail)
	}
	pgtest.Contains(t, strings.Join(details, "\n"), `{"id": 101}: it has no type`, "over the limit",
		"a version below 0", `fails on it: invalid input`, "position 3 has its version")
	report, err := migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers)
	pgtest.Equal(t, report.Verification.Differences, 6)
	_, err = migrate.Cutover(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrRefused)

	// Go must not take the version of a row that the log lacks.
	_, err = s.store.AppendToStream(t.Context(), "untyped", 0, dcb.Event{Type: "New"})
	pgtest.Fails(t, err, dcb.ErrRowRefused, "set aside")

	s.Exec(`UPDATE ev SET event_type = 'Mended' WHERE id = 101; UPDATE ev SET data = NULL WHERE id = 104;
		DELETE FROM ev WHERE id IN (102, 103); UPDATE ev SET version = 3 WHERE id = 106`)
	pgtest.Equal(t, layout(t, s.store)[4:], []string{"5:untyped@1", "6:timeless@1", "7:a@3"})
	pgtest.Equal(t, s.strays(), [3]int64{0, 0, 1})
}

func TestRowRepairedAfterItsStreamWentOnIsTakenInOutsideIt(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Tags: []string{"n=$.n"}})
	s.Exec(`INSERT INTO ev VALUES (DEFAULT, 'a', 2, NULL, '{"n": 2}');` + row("a", 3))
	s.has("1:a@1", "2:b@1", "3:a@3")
	s.Exec(`UPDATE ev SET event_type = 'Mended' WHERE event_type IS NULL`)
	for _, step := range []command{
		migrate.Bridge, migrate.Rollback, migrate.Bridge, migrate.Cutover, migrate.Rollback, migrate.Bridge,
	} {
		all := logtest.All(t, s.log)
		pgtest.Equal(t, len(all), 4)
		pgtest.Equal(t, all[3].Tags, []string{"late-stream:a", "n:2"})
		s.do(step)
		s.verifies()
		pgtest.Equal(t, s.Int(`SELECT count(*) FROM ev`), 4)
	}
	s.Exec(`UPDATE ev SET published = true`)
	pgtest.Equal(t, s.strays(), [3]int64{})
	pgtest.Contains(t, said(t, s.status(), "late"), `stream "a"`)
}

func TestBridgeKeepsWhatItAbsorbedAndTellsWhatChanged(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	appendTo(t, s.store, "a", 1)
	appendTo(t, s.store, "b", 1)
	s.Exec(`UPDATE ev SET event_type = 'Other' WHERE stream_id = 'a';
		DELETE FROM ev WHERE stream_id = 'b' AND version = 1`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 2, 1})
	s.has("1:a@1", "2:b@1", "3:a@2", "4:b@2")
	report, err := migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers, "differs in type")
	pgtest.Equal(t, report.Verification.Differences, 3)

	s.Exec(`UPDATE ev SET event_type = 'Old' WHERE id = 1`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 1, 1})
	pgtest.Contains(t, said(t, s.again(migrate.Config{}), "accepted"), "changed or gone")
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	// Neither a cutover nor its rollback brings the deleted row back.
	before := s.Text(`SELECT string_agg(ev::text, ' ' ORDER BY id) FROM ev`)
	for _, step := range []func() (migrate.Report, error){
		func() (migrate.Report, error) { return migrate.Cutover(t.Context(), s.Pool, s.config) },
		func() (migrate.Report, error) { return migrate.Rollback(t.Context(), s.Pool, s.config) },
		func() (migrate.Report, error) { return migrate.Bridge(t.Context(), s.Pool, s.config) },
	} {
		_, err := step()
		pgtest.Must(t, err)
		pgtest.Equal(t, s.Text(`SELECT string_agg(ev::text, ' ' ORDER BY id) FROM ev`), before)
		s.verifies()
	}
	s.has("1:a@1", "2:b@1", "3:a@2", "4:b@2")
	s.Exec(`TRUNCATE ev`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 0, 1})
}

func TestStatusAndVerifyAgreeOnUpdatedKeys(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(`UPDATE ev SET id = id + 100;` + row("c", 1) + `UPDATE ev SET id = 7 WHERE stream_id = 'c'`)
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()

	for _, update := range []string{`stream_id = 'd'`, `published = true`} {
		s.Exec(`UPDATE ev SET ` + update + ` WHERE id = 101`)
		pgtest.Equal(t, s.strays(), [3]int64{0, 0, 1})
	}
	s.has("1:a@1", "2:b@1", "3:c@1", "4:d@1")
	report, err := migrate.Verify(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrDiffers, "not in the table")
	pgtest.Equal(t, report.Verification.Differences, 1)
}

func TestRowThatAnUpdateBringsUnderTheConditionIsNoStray(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Where: "event_type <> 'Draft'"})
	s.Exec(`INSERT INTO ev VALUES (DEFAULT, 'a', 2, 'Draft')`)
	s.has("1:a@1", "2:b@1")
	s.Exec(`UPDATE ev SET event_type = 'Old'`)
	s.has("1:a@1", "2:b@1", "3:a@2")
	pgtest.Equal(t, s.strays(), [3]int64{})
}

func TestBridgeFollowsHarmlessSchemaChanges(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	// One session, which has run the trigger before each change.
	app := pgtest.At(t, s.URL+"&pool_max_conns=1")
	for i, change := range []struct{ sql, extra string }{
		{`CREATE INDEX IF NOT EXISTS by_type ON ev (event_type)`, `{"published":false}`},
		{`ALTER TABLE ev ADD tenant text NOT NULL DEFAULT 't'`, `{"published":false,"tenant":"t"}`},
		{`ALTER TABLE ev DROP published`, `{"tenant":"t"}`},
		{`ALTER TABLE ev RENAME tenant TO "Owner"`, `{"Owner":"t"}`},
		{`ALTER TABLE ev ALTER id TYPE integer, ALTER version TYPE bigint`, `{"Owner":"t"}`},
		{`VACUUM FULL ev`, `{"Owner":"t"}`},
	} {
		app.Exec(row("before", i))
		app.Exec(change.sql)
		app.Exec(row("after", i))
		all := logtest.All(t, s.log)
		pgtest.Equal(t, len(all), 3*i+4)
		pgtest.Equal(t, string(all[len(all)-1].Extra), change.extra)
		appendTo(t, s.store, "a", int64(i+1))
		s.verifies()
	}
}

func TestBrokenBridgeStopsGoAndLosesNoRow(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		change, insert string
		cure           migrate.Config
	}{
		"mapped column": {
			`ALTER TABLE ev RENAME data TO payload`, `ev`, migrate.Config{Map: fields{"data": "payload"}},
		},
		"key column": {`ALTER TABLE ev RENAME id TO seq`, `ev`, migrate.Config{Map: fields{"position": "seq"}}},
		"table":      {`ALTER TABLE ev RENAME TO history`, `history`, migrate.Config{Table: "history"}},
		"triggers":   {`ALTER TABLE ev DISABLE TRIGGER ALL`, `ev`, migrate.Config{}},
		"heir":       {`CREATE TABLE heir () INHERITS (ev)`, `heir`, migrate.Config{}},
		"swap": {
			`ALTER TABLE ev RENAME TO aside; CREATE TABLE ev (LIKE aside INCLUDING ALL); INSERT INTO ev TABLE aside`,
			`ev`, migrate.Config{},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, bridgeTable, migrate.Config{})
			s.Exec(row("a", 2))
			s.Exec(test.change)
			s.Exec(`INSERT INTO ` + test.insert + ` VALUES (DEFAULT, 'a', 3, 'Old')`)
			_, err := s.log.Head(t.Context())
			pgtest.Fails(t, err, dcb.ErrBridgeBroken, "backfill bridge")
			_, err = s.log.Append(t.Context(), logtest.Events("Alone"))
			pgtest.Fails(t, err, dcb.ErrBridgeBroken)
			pgtest.Contains(t, said(t, s.status(), "bridge_broken"), "Go's reads and appends fail")

			s.config.Table = s.again(test.cure).Table
			s.Exec(`INSERT INTO ` + test.insert + ` VALUES (DEFAULT, 'a', 4, 'Old')`)
			s.has("1:a@1", "2:b@1", "3:a@2", "4:a@3", "5:a@4")
			s.verifies()
			pgtest.Equal(t, s.Int(ourTriggers+` AND tgrelid = to_regclass('aside')`), 0)
		})
	}
}

func TestBridgeRefusesACorrectionThatWouldRepeatHistory(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.config.Map = fields{"stream": "'x' || stream_id"}
	_, err := migrate.Bridge(t.Context(), s.Pool, s.config)
	pgtest.Fails(t, err, migrate.ErrRefused, "only 0 of 2 rows")
	s.has("1:a@1", "2:b@1")
}

func TestOldCodeOutlivesARenamedLog(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	s.Exec(`ALTER SCHEMA dcb RENAME TO other`)
	s.Exec(row("a", 2))
	pgtest.Fails(t, migrations.Up(t.Context(), s.Pool), nil, "rename it back")
	s.Exec(`ALTER SCHEMA other RENAME TO dcb`)
	s.has("1:a@1", "2:b@1", "3:a@2")
	s.Exec(`DROP SCHEMA dcb CASCADE;` + row("a", 3))
}

func TestBridgeFollowsPartitions(t *testing.T) {
	t.Parallel()
	s := bridged(t, `
		CREATE TABLE ev (stream_id text NOT NULL, version int NOT NULL, event_type text, data jsonb,
		                 shelf int NOT NULL DEFAULT 0, UNIQUE (stream_id, version, shelf)) PARTITION BY LIST (shelf);
		CREATE TABLE ev_0 PARTITION OF ev FOR VALUES IN (0);`+row("a", 1),
		migrate.Config{Map: fields{"stream": "stream_id"}})
	appendTo(t, s.store, "a", 1)
	s.Exec(`CREATE TABLE ev_1 PARTITION OF ev FOR VALUES IN (1);` + row("a", 3) + `UPDATE ev SET shelf = 1`)
	s.has("1:a@1", "2:a@2", "3:a@3")
	s.Exec(`CREATE TABLE ev_2 (LIKE ev); INSERT INTO ev_2 VALUES ('b', 2, 'Old', NULL, 2), ('b', 1, 'Old', NULL, 2);
		ALTER TABLE ev ATTACH PARTITION ev_2 FOR VALUES IN (2)`)
	s.has("1:a@1", "2:a@2", "3:a@3", "4:b@1", "5:b@2")
	s.Exec(`ALTER TABLE ev DETACH PARTITION ev_2; INSERT INTO ev_2 VALUES ('b', 3, 'Old', NULL, 2);
		ALTER TABLE ev ATTACH PARTITION ev_2 FOR VALUES IN (2)`)
	s.has("1:a@1", "2:a@2", "3:a@3", "4:b@1", "5:b@2", "6:b@3")
	pgtest.Equal(t, s.strays(), [3]int64{})
	s.verifies()
}

func TestBridgeNeverAbsorbsAPartialViewOfTheTable(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	role, pool := db.NewRole()
	db.Exec(`GRANT CREATE ON SCHEMA public TO ` + role + `; GRANT CREATE ON DATABASE ` +
		db.Text(`SELECT current_database()`) + ` TO ` + role + `; SET ROLE ` + role + `;` + bridgeTable +
		`ALTER TABLE ev ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON ev USING (stream_id = 'a'); RESET ROLE`)
	report, err := migrate.Run(t.Context(), pool, migrate.Config{Table: "ev", Bridge: true})
	pgtest.Must(t, err)
	pgtest.Contains(t, said(t, report, "row_security"), "no policies")

	log := logtest.Open(t, db.Pool)
	db.Exec(row("b", 2) + `ALTER TABLE ev FORCE ROW LEVEL SECURITY`)
	_, err = log.Head(t.Context())
	pgtest.Fails(t, err, dcb.ErrBridgeBroken, "row-level security")
	pgtest.Contains(t, said(t, span{DB: db, t: t}.status(), "bridge_broken"), "row-level security")
	db.Exec(`ALTER TABLE ev NO FORCE ROW LEVEL SECURITY`)
	pgtest.Equal(t, len(logtest.All(t, log)), 3)
}
