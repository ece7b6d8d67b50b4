package migrations_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func works(t *testing.T, pool *pgxpool.Pool, name string) {
	t.Helper()
	log := logtest.Open(t, pool, dcb.WithSchema(name))
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E", "stream:s")), 1)
	pgtest.Equal(t, len(logtest.All(t, log)), 1)
}

func TestLatestIsTheLastFile(t *testing.T) {
	files, err := filepath.Glob("*.sql")
	pgtest.Must(t, err)
	pgtest.Equal(t, len(files), schema.Latest)
	pgtest.Equal(t, files[len(files)-1][:5], fmt.Sprintf("%05d", schema.Latest))
}

func TestEightInstallersAtOnce(t *testing.T) {
	db := pgtest.New(t)
	var pools []*pgxpool.Pool
	for range 8 {
		pools = append(pools, db.NewPool("pool_max_conns", "1", "default_transaction_isolation", "serializable"))
	}
	for round := range 3 {
		name := fmt.Sprint("log", round)
		errs := logtest.Race(8, func(i int) error {
			return migrations.Up(t.Context(), pools[i], migrations.WithSchema(name))
		})
		pgtest.Must(t, errors.Join(errs...))
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM `+name+`.tributary_version`), schema.Latest+1)
		works(t, db.Pool, name)
	}
}

func TestAnySchemaNameByUpAndByScript(t *testing.T) {
	installed, scripted := pgtest.New(t), pgtest.New(t)
	for _, name := range []string{
		"dcb", "public", "Mixed Case", `a"b'c.d, e`, "$$; DROP TABLE x; --", "$body$ %s",
		`back\slash`, "select", "ünï",
		strings.Repeat("x", 63),
	} {
		pgtest.Must(t, migrations.Up(t.Context(), installed.Pool, migrations.WithSchema(name)))
		works(t, installed.Pool, name)

		script, err := migrations.SQL(0, migrations.WithSchema(name))
		pgtest.Must(t, err)
		scripted.Exec(script)
		pgtest.Must(t, migrations.Up(t.Context(), scripted.Pool, migrations.WithSchema(name)))
		works(t, scripted.Pool, name)
	}
	pgtest.Equal(t, describe(scripted), describe(installed))
}

func TestBadSchemaNames(t *testing.T) {
	db := pgtest.New(t)
	for _, name := range []string{"", strings.Repeat("x", 64), "a\x00b", "a\nb", "\xff", "pg_temp", "$user"} {
		pgtest.Fails(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema(name)), nil, "schema name")
		_, err := migrations.SQL(0, migrations.WithSchema(name))
		pgtest.Fails(t, err, nil, "schema name")
	}
	_, err := migrations.SQL(schema.Latest + 1)
	pgtest.Fails(t, err, nil, "no schema version")
}

func TestHostApplicationIsLeftAlone(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(`CREATE TABLE goose_db_version (version_id bigint); INSERT INTO goose_db_version VALUES (20240101)`)
	pool := db.NewPool("pool_max_conns", "1")
	script, err := migrations.SQL(0, migrations.WithSchema("scripted"))
	pgtest.Must(t, err)
	_, err = pool.Exec(t.Context(), script)
	pgtest.Must(t, err)
	pgtest.Must(t, migrations.Up(t.Context(), pool))

	var path string
	pgtest.Must(t, pool.QueryRow(t.Context(), `SHOW search_path`).Scan(&path))
	pgtest.Equal(t, path, `"$user", public`)
	pgtest.Equal(t, db.Int(`SELECT sum(version_id) FROM goose_db_version`), 20240101)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_class WHERE relnamespace = 'public'::regnamespace`), 1)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_extension WHERE extname <> 'plpgsql'`), 0)
}

func TestOwningTheSchemaIsEnough(t *testing.T) {
	db := pgtest.New(t)
	role, pool := db.NewRole()
	pgtest.Fails(t, migrations.Up(t.Context(), pool), nil, "permission denied", "must own the schema")
	db.Exec(`CREATE SCHEMA dcb AUTHORIZATION ` + role)
	pgtest.Must(t, migrations.Up(t.Context(), pool))
	works(t, pool, "dcb")
}

func TestFailedMigrationLeavesNothing(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(`CREATE TABLE events (mine int)`)
	pgtest.Fails(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema("public")), nil,
		"already exists", "a schema of its own")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_class WHERE relnamespace = 'public'::regnamespace`), 1)
}

func TestOlderSchemas(t *testing.T) {
	db := pgtest.New(t)
	_, err := dcb.Open(t.Context(), db.Pool)
	pgtest.Fails(t, err, dcb.ErrSchema, "holds no log", "migrations.Up")

	whole, err := migrations.SQL(0)
	pgtest.Must(t, err)
	firstOnly, _, _ := strings.Cut(whole, "VALUES (1, true);")
	for _, upgrade := range []func(){
		func() { pgtest.Must(t, migrations.Up(t.Context(), db.Pool)) },
		func() {
			rest, err := migrations.SQL(1)
			pgtest.Must(t, err)
			db.Exec(rest)
		},
	} {
		db.Exec(`DROP SCHEMA IF EXISTS dcb CASCADE;` + firstOnly + `VALUES (1, true); RESET search_path`)
		_, err = dcb.Open(t.Context(), db.Pool)
		pgtest.Fails(t, err, dcb.ErrSchema, "at version 1", "migrations.Up")
		upgrade()
		works(t, db.Pool, "dcb")
	}
}
