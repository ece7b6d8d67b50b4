package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func describe(m *migrate.Mapping) string {
	var parts []string
	for _, field := range migrate.Fields() {
		if sql := m.Fields[field]; sql != "" {
			parts = append(parts, fmt.Sprintf("%s=%s", field, sql))
		}
	}
	return strings.Join(parts, "; ") + fmt.Sprint("; extra=", m.Extra)
}

func TestMappingIsFound(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(10)+fixture.Tickets+fixture.Bare+fixture.Messages+fixture.Loose("")+`
		CREATE SCHEMA "Sales.EU";
		CREATE DOMAIN revision AS integer;
		CREATE TYPE happening AS ENUM ('Born');
		CREATE TABLE "Sales.EU"."Event ""Log""; --" (
			"Id" bigserial PRIMARY KEY, "Stream Id" uuid, "Version" revision, "EventType" happening, "BODY" bytea,
			"user" text,
			"RecordedAt" timestamptz, UNIQUE ("Version", "Stream Id"));
		CREATE TABLE numbered (aggregate_id bigint, rank int, schema_version int, event_name text, data jsonb,
		UNIQUE (aggregate_id, rank))`)
	for table, want := range map[string]string{
		"LEDGER": `stream=stream_id; version=sequence_number; type=event_type; data=payload; metadata=metadata; ` +
			`position=global_position; occurred_at=occurred_at; recorded_at=stored_at; extra=[]`,
		"tickets": `stream=aggregate_type || '-' || aggregate_id; version=sequence; type=event_type; data=payload; ` +
			`metadata=metadata; position=id; occurred_at=created_at; extra=[]`,
		"bare": `stream=stream_type || '-' || stream_id; version=stream_version; type=event_type; data=event_data; ` +
			`extra=[]`,
		"store.messages": `stream=stream_name; version="position"; type=type; data=data; metadata=metadata; ` +
			`position=global_position; id=id; occurred_at="time"; extra=[]`,
		"loose": `stream=stream_id; version=sequence_number; type=event_type; data=payload; position=id; ` +
			`occurred_at=created_at; extra=[]`,
		"numbered": `stream=aggregate_id; version=rank; type=event_name; data=data; extra=[schema_version]`,

		`"Sales.EU"."Event ""Log""; --"`: `stream="Stream Id"; version="Version"; type="EventType"; data="BODY"; ` +
			`position="Id"; occurred_at="RecordedAt"; recorded_at="RecordedAt"; extra=[user]`,
	} {
		report, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: table})
		pgtest.Must(t, err)
		pgtest.Equal(t, describe(report.Mapping), want)
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_namespace WHERE nspname = 'dcb'`), 0)
}

func TestDoubtIsReportedWithTheMapToGive(t *testing.T) {
	t.Parallel()
	const usual = `stream_id text, version int, event_type text, `
	db := pgtest.New(t)
	for _, c := range []struct {
		columns, advice string
		answer          fields
	}{
		{
			`id text, type text, version int, reason text, data bytea, UNIQUE (id, type, version)`, "--map type=reason",
			fields{"type": "reason"},
		},
		{
			usual + `data json, part int, UNIQUE (stream_id, version, part)`,
			`--map stream=stream_id, or --map "stream=part || '-' || stream_id"`, fields{"stream": "stream_id"},
		},
		{usual + `data json, payload json`, "--map data=data, or --map data=payload", fields{"data": "PAYLOAD"}},
		{usual + `payload oid`, "--map 'data=lo_get(payload)'", fields{"data": "lo_get(payload)"}},
		{usual + `data json, a serial, b serial`, "--map position=a, or --map position=b", fields{"position": "b"}},
		{
			usual + `data json, commit_seq bigint`, "--map position=commit_seq, or --map position=NULL",
			fields{"position": "NULL"},
		},
		{
			usual + `data json, time_stamp text`, "--map 'occurred_at=time_stamp::timestamptz'",
			fields{"occurred_at": "time_stamp::timestamptz -- ISO"},
		},
		{
			usual + `data json, published_at timestamptz`, "--map occurred_at=NULL if there is none",
			fields{"occurred_at": "null"},
		},
		{
			usual + `data json, sequence int`, "--map version=version, or --map version=sequence",
			fields{"version": "version", "position": "sequence"},
		},
		{usual + `data json, stream_type text`, `stream_type || '-' || stream_id`, fields{"stream": "stream_id"}},
	} {
		db.Exec(`DROP TABLE IF EXISTS doubtful; CREATE TABLE doubtful (` + c.columns + `)`)
		refused(t, db, migrate.Config{Table: "doubtful"}, "cannot tell", c.advice)
		report, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: "doubtful", Map: c.answer})
		pgtest.Must(t, err)
		pgtest.Contains(t, report.Next, "backfill run --table public.doubtful --map ")
	}
}

func TestWrongUsage(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(10)+`CREATE TABLE "Mixed" ()`)
	two := int64(2)
	for cause, config := range map[string]migrate.Config{
		"no table is named":                     {},
		`did you mean --table 'public."Mixed"'`: {Table: "Mixed"},
		"quoted as in SQL":                      {Table: `ledger; DROP TABLE ledger`},
		`no table "a.b.c.d"`:                    {Table: `a.b.c.d`},
		`no field "kind"`:                       {Table: "ledger", Map: fields{"kind": "event_type"}},
		"gives nothing for the stream id":       {Table: "ledger", Map: fields{"stream": "NULL"}},
		`column "nope" does not exist`:          {Table: "ledger", Map: fields{"type": "nope"}},
		"convert it to bigint":                  {Table: "ledger", Map: fields{"version": "event_type"}},
		"convert it to timestamptz":             {Table: "ledger", Map: fields{"occurred_at": "1700000000"}},
		"set-returning":                         {Table: "ledger", Map: fields{"type": "jsonb_object_keys(payload)"}},
		"--where 'true); DROP":                  {Table: "ledger", Where: "true); DROP TABLE ledger; SELECT (1"},
		"must be type boolean":                  {Table: "ledger", Where: "stream_id"},
		"without parameters":                    {Table: "ledger", Where: "stream_id = $1"},
		`no time zone "UTC+2"`:                  {Table: "ledger", TimeZone: "UTC+2"},
		"batch size":                            {Table: "ledger", BatchSize: -1},
		"give 0 or 1":                           {Table: "ledger", FirstVersion: &two},
		"reserved":                              {Table: "ledger", Schema: "pg_x"},
	} {
		_, err := migrate.Run(t.Context(), db.Pool, config)
		pgtest.Fails(t, err, migrate.ErrUsage, cause)
	}
	_, err := migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "ledger"})
	pgtest.Fails(t, err, migrate.ErrUsage, "start with backfill run")
	_, err = migrate.Cutover(t.Context(), db.Pool, migrate.Config{Table: "ledger"})
	pgtest.Fails(t, err, migrate.ErrUsage, "start with backfill run")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger`), 10)
}
