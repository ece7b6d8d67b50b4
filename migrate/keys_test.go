package migrate_test

import (
	"os"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

func tenantTable(tenantType string) string {
	return `CREATE TABLE ev (id bigserial PRIMARY KEY, aggregate_id text, tenant_id ` + tenantType + `, version int,
		event_type text DEFAULT 'E', data jsonb, UNIQUE (tenant_id, aggregate_id, version));`
}

const intoTenants = `INSERT INTO ev (tenant_id, aggregate_id, version) VALUES `

var byTenant = migrate.Config{Table: "ev", Map: fields{"stream": `tenant_id || '-' || aggregate_id`}}

func TestDifferentKeysGiveDifferentStreams(t *testing.T) {
	t.Parallel()
	db := load(t, tenantTable("text")+intoTenants+`('acme-eu', 'x', 0), ('acme', 'eu-x', 0), ('acme%2Deu', 'x', 0)`)
	pgtest.Equal(t, planned(t, db, plain).Mapping.Fields["stream"], byTenant.Map["stream"])
	pgtest.Contains(t, said(t, planned(t, db, byTenant), "escaped_key"), `stream "acme%2Deu-x"`)

	_, store := migrated(t, db, byTenant)
	db.Exec(intoTenants + `('a-', '-', 0), ('', '', 0), ('50%', 'x', 0)`)
	appendTo(t, store, "acme%2Deu-x", 0)
	pgtest.Equal(t, layout(t, store), []string{
		"1:acme%2Deu-x@0", "2:acme-eu-x@0", "3:acme%252Deu-x@0", "4:a%2D--@0", "5:-@0", "6:50%-x@0", "7:acme%2Deu-x@1",
	})
	const keys = `SELECT string_agg(concat(tenant_id, '/', aggregate_id), ' ' ORDER BY id) FROM ev`
	const want = "acme-eu/x acme/eu-x acme%2Deu/x a-/- / 50%/x acme-eu/x"
	// No key joins to this id, so it must not pass for the key of "50%-x".
	appendTo(t, store, "50%25-x", streams.NoStream)
	pgtest.Equal(t, db.Text(keys), want)
	rollBack(t, db, migrate.Config{Table: "ev", LeaveInLog: true})
	pgtest.Equal(t, db.Text(keys), want)
}

func TestUUIDInAKeyKeepsItsHyphens(t *testing.T) {
	t.Parallel()
	db := load(t, tenantTable("uuid")+intoTenants+`('`+uuidA+`', 'x-1', 0)`)
	_, store := migrated(t, db, byTenant)
	db.Exec(intoTenants + `('` + uuidB + `', 'x-1', 0)`)
	appendTo(t, store, uuidA+"_x-1", streams.NoStream)
	pgtest.Equal(t, layout(t, store)[:2], []string{"1:" + uuidA + "-x-1@0", "2:" + uuidB + "-x-1@0"})
	pgtest.Equal(t, db.Text(`SELECT string_agg(aggregate_id, ' ') FROM ev WHERE tenant_id = '`+uuidA+`'`), "x-1")
}

func TestPartOfAKeyNeverMergesStreams(t *testing.T) {
	t.Parallel()
	db := load(t, tenantTable("text")+intoTenants+`('red', 'x', 0), ('blue', 'x', 1)`)
	narrow := migrate.Config{Table: "ev", Map: fields{"stream": "aggregate_id"}}
	refused(t, db, narrow, "two different keys", "tenant_id || '-' || aggregate_id")
	refused(t, db, migrate.Config{Table: "ev", Map: fields{"stream": "upper(aggregate_id)"}}, "two different keys")

	db.Exec(`DELETE FROM ev WHERE tenant_id = 'blue'`)
	pgtest.Contains(t, said(t, planned(t, db, narrow), "narrow_stream"), "tenant_id")
	_, store := migrated(t, db, narrow)
	appendTo(t, store, "x", 0)
	_, err := db.Pool.Exec(t.Context(), intoTenants+`('blue', 'x', 2)`)
	pgtest.Fails(t, err, nil, "another tenant_id")
	db.Exec(intoTenants + `('red', 'x', 2), ('blue', 'y', 0)`)
}

func TestPresetsThatJoinKeysNeverMergeStreams(t *testing.T) {
	t.Parallel()
	const prooph = "_4228e4a00331b5d5e751db0481828e22a2c3c8ef"
	for file, c := range map[string]struct{ table, insert, both string }{
		"emmett": {"emt_messages", `
			INSERT INTO emt_messages (stream_position, transaction_id, stream_id, message_schema_version, message_id,
			                          message_type, message_data, message_metadata)
			VALUES (9, pg_current_xact_id(), 'blue-account-a', '1', 'm-9', 'E', '{}', '{}')`,
			"(blue,account-a) and (,blue-account-a)"},
		"prooph": {prooph, `
			INSERT INTO ` + prooph + ` SELECT 90 + version, gen_random_uuid(), 'E', '{}',
			       jsonb_build_object('_aggregate_type', type, '_aggregate_id', id, '_aggregate_version', version),
			       now()
			FROM (VALUES ('a-b', 'c', 1), ('a', 'b-c', 2)) given(type, id, version)`,
			"(a-b,c) and (a,b-c)"},
	} {
		sql, err := os.ReadFile("testdata/systems/" + file + ".sql")
		pgtest.Must(t, err)
		refused(t, load(t, string(sql)+";"+c.insert), migrate.Config{Table: c.table}, c.both, "--map stream=SQL")
	}
}
