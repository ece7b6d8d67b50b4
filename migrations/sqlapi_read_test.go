package migrations_test

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestSQLReadTellsASoundHead(t *testing.T) {
	db, log := logtest.New(t)
	c := newClient(t, db)
	c.gives(`SELECT position, type, head FROM dcb.read_events('[{}]', with_head => true)`, "NULL | NULL | 0")
	for range 3 {
		logtest.Append(t, log, append(logtest.Events("E", "stream:s"), logtest.Events("Other")...))
	}
	const s = `'[{"tags": ["stream:s"]}]'`
	for arguments, want := range map[string]string{
		s:                        "{1,3,5,NULL} | {6}",
		`'[{"tags": ["none"]}]'`: "{NULL} | {6}",
		`'[{"tags": ["stream:s"]}, {"types": ["Other"]}]', 2, max_events => 3`: "{3,4,5,NULL} | {5}",

		s + `, NULL, NULL, NULL, NULL, NULL`:          "{1,3,5,NULL} | {6}",
		s + `, after => 3`:                            "{5,NULL} | {6}",
		s + `, after => 9`:                            "{NULL} | {6}",
		s + `, before => 5`:                           "{1,3,NULL} | {4}",
		s + `, before => 0`:                           "{NULL} | {0}",
		s + `, max_events => 2`:                       "{1,3,NULL} | {3}",
		s + `, max_events => 4`:                       "{1,3,5,NULL} | {6}",
		s + `, from_version => 1`:                     "{3,5,NULL} | {6}",
		s + `, from_version => 1, max_events => 1`:    "{3,NULL} | {3}",
		s + `, backwards => true`:                     "{5,3,1,NULL} | {6}",
		s + `, backwards => true, max_events => 1`:    "{5,NULL} | {6}",
		s + `, backwards => true, before => 5`:        "{3,1,NULL} | {4}",
		s + `, backwards => true, from_version => 1`:  "{3,1,NULL} | {3}",
		s + `, backwards => true, from_version => -1`: "{NULL} | {0}",
	} {
		t.Log(arguments)
		c.gives(`SELECT array_agg(position)::text, array_agg(DISTINCT head)::text
			FROM dcb.read_events(`+arguments+`, with_head => true)`, want)
	}
	c.gives(`SELECT count(*) FROM dcb.read_events('[{"tags": ["none"]}]')`, "0")
}

func TestSQLReadResolvesALink(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Events("E", "stream:own"))
	db.Exec(`
		INSERT INTO dcb.events (position, id, recorded_at, type, tags, versions, data)
		SELECT 2, gen_random_uuid(), now(), '$tributary-link', '{stream:other}', '{0}', to_json(id)::text::bytea
		FROM dcb.events;
		INSERT INTO dcb.tags (position, version, tag, type) VALUES (2, 0, 'stream:other', '$tributary-link')`)
	c := newClient(t, db)
	const read = `SELECT position, type, stream, link_to, head FROM dcb.read_events($1)`
	c.gives(read, "1 | E | own | NULL | 2", `[{}]`)
	c.gives(read, "2 | E | other | 1 | 2", `[{"tags": ["stream:other"]}]`)
}

func TestSQLOnAMigratedLog(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(5000) + `ALTER TABLE ledger ADD region text DEFAULT 'eu'`)
	config := migrate.Config{Table: "ledger", Tags: []string{"by=$.by"}}
	_, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	c := newClient(t, db)
	c.fails(appending(oneEvent), "TR022", "not cut over")
	c.gives(`SELECT md5(jsonb_agg(to_jsonb(e) - 'head' - 'versions' - 'link_to')::text)
		FROM dcb.read_events('[{}]') e`,
		db.Text(`SELECT md5(jsonb_agg(e ORDER BY position)::text) FROM dcb.log e`))

	_, err = migrate.Cutover(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	position, err := c.try(appending(`'[{"type": "E", "tags": ["stream:account-1"], "data": {"by": "ada"}}]',
		expected_versions => '{"stream:account-1": 9}'`))
	pgtest.Must(t, err)
	pgtest.Equal(t, db.Text(`SELECT global_position::text FROM ledger WHERE event_type = 'E'`), position)
	c.gives(`SELECT position, version FROM dcb.read_events('[{"tags": ["by:ada"]}]')`, position+" | 10")

	db.Exec(`UPDATE dcb.tag_rules SET tagged_to = 0, history_end = 5`)
	c.fails(`SELECT dcb.read_events('[{"tags": ["by:ada"]}]')`, "TR001", `the key "by"`)
	c.fails(appending(oneEvent+`, '[{"tags": ["by:bob"]}]'`), "TR001", `["by:bob"]`)

	db.Exec(`REFRESH MATERIALIZED VIEW dcb.restored WITH NO DATA`)
	c = newClient(t, db)
	c.fails(`SELECT dcb.read_events('[{}]')`, "TR010")
	c.fails(appending(oneEvent), "TR010")
}
