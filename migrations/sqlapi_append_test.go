package migrations_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func appending(arguments string) string { return `SELECT dcb.append_events(` + arguments + `)` }

const oneEvent = `'[{"type": "E", "tags": ["stream:s", "k:v"], "data": {}}]'`

func TestSQLStoresWhatGoWould(t *testing.T) {
	const (
		data = `{"z": 1,  "a": 1.0e2, "a": "\u0000 \ud800 \\u \/u \// \\/ é"}`
		odd  = `a"b\c,{NULL} é😀`
	)
	at := time.Date(2020, 2, 29, 1, 2, 3, 456789900, time.UTC)
	events := []dcb.Event{
		{ID: uuid.New(), Type: odd, Tags: []string{"x", "stream:b", odd, "x", "stream:a", "NULL"}, OccurredAt: at,
			Data: []byte(data), Metadata: []byte(`"text"`)},
		{ID: uuid.New(), Type: "Bytes", Tags: []string{"stream:a"}, OccurredAt: at,
			Data: []byte{0, 255}, Metadata: []byte{}},
		{ID: uuid.New(), Type: "Bare", OccurredAt: at},
	}
	text := fmt.Sprintf(`[
		{"id": "%s", "type": %[4]s, "tags": ["x", "stream:b", %[4]s, "x", "stream:a", "NULL"], "data": %[5]s,
		 "metadata": "text", "occurred_at": "2020-02-29T01:02:03.4567899Z"},
		{"id": "%[2]s", "type": "Bytes", "tags": ["stream:a"], "data_base64": "AP8=", "metadata_base64": "",
		 "occurred_at": "2020-02-29T03:02:03.456789+02:00"},
		{"id": "%[3]s", "type": "Bare", "tags": null, "data": null, "occurred_at": "2020-02-29 01:02:03.456789+00"}]`,
		events[0].ID, events[1].ID, events[2].ID, `"a\"b\\c,{NULL} \u00e9\ud83d\ude00"`, data)

	byGo, goLog := logtest.New(t)
	logtest.Append(t, goLog, events)
	bySQL, sqlLog := logtest.New(t)
	c := newClient(t, bySQL)
	c.gives(appending(`$1`), "3", text)
	const stored = `SELECT (SELECT jsonb_agg(to_jsonb(e) - 'recorded_at' ORDER BY position) FROM dcb.events e)::text
		|| (SELECT jsonb_agg(t ORDER BY tag, position) FROM dcb.tags t)`
	pgtest.Equal(t, bySQL.Text(stored), byGo.Text(stored))

	// Either side can repeat the other's append.
	pgtest.Equal(t, logtest.Append(t, sqlLog, events), 3)
	newClient(t, byGo).gives(appending(`$1, '[{}]'`), "3", text)
	c.fails(appending(fmt.Sprintf(`'[{"type": "E", "id": "%s"}]'`, events[1].ID)), "TR021", "position 2")

	query, err := json.Marshal([]map[string][]string{{"types": {odd}, "tags": {odd, "NULL", odd}}})
	pgtest.Must(t, err)
	c.gives(`SELECT position, versions FROM dcb.read_events($1)`, `1 | {"stream:a": 0, "stream:b": 0}`, string(query))

	const zero = `{"type": "E", "id": "00000000-0000-0000-0000-000000000000", "occurred_at": "0001-01-01T00:00:00Z"}`
	c.gives(appending(`$1`), "5", "["+zero+","+zero+"]")
	last := logtest.All(t, sqlLog)[4]
	pgtest.Equal(t, last.ID.Version(), 7)
	pgtest.Equal(t, last.ID.Variant(), uuid.RFC4122)
	pgtest.Equal(t, last.OccurredAt, last.RecordedAt)
}

func TestSQLTakesJSONOfAnyType(t *testing.T) {
	db, _ := logtest.New(t)
	c := newClient(t, db)
	for i, cast := range []string{"", "::text", "::varchar", "::json", "::jsonb"} {
		c.gives(appending(`$1`+cast+`, '[{"tags": ["none"]}]'`), fmt.Sprint(i+1), `[{"type": "E"}]`)
		c.gives(`SELECT count(*) FROM dcb.read_events($1`+cast+`)`, fmt.Sprint(i+1), `[{}]`)
	}
}

func TestSQLCountsBytesInUTF8(t *testing.T) {
	db := pgtest.NewEncoded(t, "LATIN1")
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	c := newClient(t, db)
	c.gives(appending(`'[{"type": "é", "data": "é \u20ac"}]'`), "1")
	pgtest.Equal(t, string(logtest.All(t, logtest.Open(t, db.Pool))[0].Data), `"é \u20ac"`)
	c.fails(appending(`'[{"type": "`+strings.Repeat("é", 513)+`"}]'`), "22023", "1026 bytes")
}

func TestSQLConditionsAndVersions(t *testing.T) {
	db, log := logtest.New(t)
	c := newClient(t, db)
	expecting := func(version string) string {
		return appending(oneEvent + `, expected_versions => '{"stream:s": ` + version + `}'`)
	}
	c.fails(expecting(`"exists"`), "TR020", `"stream:s"`, "expected to exist")
	c.fails(expecting(`0`), "TR020", "at version -1, not 0")
	c.gives(expecting(`-1`), "1")
	c.fails(expecting(`"no_stream"`), "TR020", "at version 0")
	c.gives(expecting(`0`), "2")
	c.gives(expecting(`"exists"`), "3")
	c.gives(expecting(`"any"`), "4")
	c.fails(appending(`'[{"type": "E", "tags": ["stream:a", "stream:s", "stream:z"]}]',
		expected_versions => '{"stream:z": -1, "stream:s": 2, "stream:a": -1}'`), "TR020", `"stream:s" is at version 3`)

	logtest.Append(t, log, logtest.Events("Other", "o:1"))
	c.fails(appending(oneEvent+`, '[{"tags": ["k:v"]}]', 3`), "TR020", "position 4", "after position 3")
	c.fails(appending(oneEvent+`, '[{"tags": ["k:v"]}]', NULL`), "TR020", "position 1")
	c.fails(appending(oneEvent+`, '[{"tags": ["none"]}, {"types": ["X", "Other"]}]', 4`), "TR020", "position 5")
	c.fails(appending(oneEvent+`, '[{"tags": ["o:1"]}, {"tags": ["k:v"], "after": 3}]', 5`), "TR020", "position 4")
	c.fails(appending(oneEvent+`, '[{"tags": ["none"]}]', 6`), "TR020", "the log ends at 5")
	c.gives(appending(oneEvent+`, '[{"tags": ["k:v"]}, {"tags": ["k:v", "o:1"], "after": 0}]', 4`), "6")
}

func TestSQLRefusesBadInput(t *testing.T) {
	db, log := logtest.New(t)
	c := newClient(t, db)
	for event, phrase := range map[string]string{
		`null`:                         "give an object",
		`{}`:                           "type is empty",
		`{"type": "$tributary-link"}`:  "the log's own",
		`{"type": 1}`:                  "give a string",
		`{"type": "E", "tag": ["a"]}`:  `"tag" is unknown`,
		`{"Type": "E"}`:                `"Type" is unknown`,
		`{"type": "E", "type": "F"}`:   "stands twice",
		`{"type": "E", "tags": "a"}`:   "give an array",
		`{"type": "E", "tags": [""]}`:  "tag is empty",
		`{"type": "E", "tags": [[]]}`:  "give a string",
		`{"type": "\u0000"}`:           "Unicode",
		`{"type": "E", "id": "7"}`:     "uuid",
		`{"type":"E","tags":[null]}`:   "give a string",
		`{"type":"E","data_base64":1}`: "give a string",

		`{"type": "E", "tags": ["stream:"]}`:                        "stream id is empty",
		`{"type": "E", "data_base64": "?"}`:                         "base64",
		`{"type": "E", "data": 1, "data_base64": ""}`:               "both",
		`{"type": "E", "occurred_at": "now"}`:                       "with its offset",
		`{"type": "E", "occurred_at": "2020-01-01T00:00:00"}`:       "with its offset",
		`{"type": "E", "occurred_at": "2020-02-30T00:00:00Z"}`:      "out of range",
		`{"type": "E", "occurred_at": "9999-12-31T23:00:00-02:00"}`: "years 1 to 9999",
	} {
		c.fails(appending(`'[{"type": "Good"}, `+event+`]'`), "22023", "events[1]: ", phrase)
	}
	for query, phrase := range map[string]string{
		`[]`:                              "no items",
		`null`:                            "no JSON array",
		`{"tags": ["a"]}`:                 "no JSON array",
		`[{"tags": ["a"]`:                 "not JSON",
		`[["a"]]`:                         "give an object",
		`[null]`:                          "give an object",
		`[{}, {"type": ["E"]}]`:           `[1]: the key "type" is unknown`,
		`[{"tags": ["a"], "tags": []}]`:   "stands twice",
		`[{"tags": "a"}]`:                 "give an array",
		`[{"tags": [7]}]`:                 "give a string",
		`[{"types":["$tributary-link"]}]`: "the log's own",
		`[{"types": [""]}]`:               "type is empty",
		`[{"tags": ["a"], "after": ""}]`:  "after",
	} {
		c.fails(appending(oneEvent+`, '`+query+`'`), "22023", "fail_if_match", phrase)
		c.fails(`SELECT dcb.read_events('`+query+`')`, "22023", "query", phrase)
	}
	for expected, phrase := range map[string]string{
		`null`:                             "no JSON object",
		`{"s": 0}`:                         "has no versions",
		`{"stream:t": 0}`:                  "no event has the tag",
		`{"stream:s": null}`:               "no version to expect",
		`{"stream:s": -2}`:                 "no version to expect",
		`{"stream:s": 0.5}`:                "no version to expect",
		`{"stream:s": "0"}`:                "no version to expect",
		`{"stream:s": 0, "stream:s": -1}`:  "named twice",
		`{"stream:s":9999999999999999999}`: "out of range",
	} {
		c.fails(appending(oneEvent+`, expected_versions => '`+expected+`'`), "22023", "expected_versions: ", phrase)
	}
	twin := `{"type": "E", "id": "` + uuid.NewString() + `"}`
	c.fails(appending(`'[`+twin+`,`+twin+`]'`), "22023", "same id")
	c.fails(appending(`NULL`), "22023", "no JSON array")
	c.fails(appending(`'[]'`), "22023", "no events")
	c.fails(appending(oneEvent+`, NULL, 0`), "22023", "fail_if_match is NULL")
	c.fails(`SELECT dcb.read_events(NULL)`, "22023", "no JSON array")
	c.fails(`SELECT dcb.read_events('[{"after": 1}]')`, "22023", `"after" is unknown`)
	c.fails(`SELECT dcb.read_events('[{}]', max_events => 0)`, "22023", "1 or more")
	c.fails(`SELECT dcb.read_events('[{}]', from_version => 0)`, "22023", "needs a stream")
	c.fails(`SELECT dcb.read_events('[{"tags": ["a"]}]', from_version => 0)`, "22023", "needs a stream")
	pgtest.Equal(t, len(logtest.All(t, log)), 0)
}

func TestSQLHasTheLimitsOfGo(t *testing.T) {
	db, _ := logtest.New(t)
	c := newClient(t, db)
	// Each call has %d for an amount.
	for _, limit := range []struct {
		most int
		call string
	}{
		{limits.TypeBytes, `'[{"type": "' || repeat('x', %d) || '"}]'`},
		{limits.TagBytes, `'[{"type": "E", "tags": ["stream:' || repeat('x', %d - 7) || '"]}]'`},
		{limits.TagsPerEvent, `'[{"type": "E", "tags": [' || repeat('"t",', %d - 1) || '"t"]}]'`},
		{limits.QueryItems, oneEvent + `, '[' || repeat('{"tags": ["n"]},', %d - 1) || '{"tags": ["n"]}]'`},
		{limits.QueryTerms, oneEvent + `, '[{"tags": ["n"]}, {"types": [' || repeat('"n",', %d - 2) || '"n"]}]'`},
	} {
		_, err := c.try(appending(fmt.Sprintf(limit.call, limit.most)))
		pgtest.Must(t, err)
		c.fails(appending(fmt.Sprintf(limit.call, limit.most+1)), "22023", fmt.Sprintf("limit of %d;", limit.most))
	}
	c.fails(appending(fmt.Sprintf(`'[' || repeat('{},', %d) || '{}]'`, limits.EventsPerAppend)),
		"22023", fmt.Sprintf("limit of %d;", limits.EventsPerAppend))
	// To reach the others takes many seconds, and gigabytes.
	source := db.Text(`SELECT string_agg(prosrc, '') FROM pg_proc WHERE proname IN ('parse_events', 'parse_payload')`)
	pgtest.Contains(t, source, fmt.Sprintf("'tags', %d,", limits.TagsPerAppend),
		fmt.Sprintf("'bytes', %d << 20", limits.AppendBytes>>20), fmt.Sprintf("> %d << 20", limits.PayloadBytes>>20))
}

func TestSQLAppendsInTheCallersTransaction(t *testing.T) {
	for _, level := range levels {
		db, log := logtest.New(t)
		c := newClient(t, db)

		tx := c.begin(level)
		tx.gives(`SET LOCAL synchronous_commit = off`, "")
		tx.gives(appending(oneEvent), "1")
		tx.gives(appending(oneEvent+`, '[{}]', 1`), "2")
		tx.gives(`SELECT count(*), max(head) FROM dcb.read_events('[{}]')`, "2 | 2")
		tx.gives(`SELECT current_setting('lock_timeout'), current_setting('synchronous_commit')`, "0 | on")
		waiter := c.begin(level)
		waiter.gives(`SET LOCAL lock_timeout = 20`, "")
		waiter.fails(appending(oneEvent), "55P03", "waiting for the gate", "20ms")
		pgtest.Must(t, tx.tx.Rollback())
		pgtest.Equal(t, len(logtest.All(t, log)), 0)

		tx = c.begin(level)
		logtest.Append(t, log, logtest.Events("E", "k:v"))
		tx.gives(`SAVEPOINT s`, "")
		if level == sql.LevelReadCommitted {
			tx.fails(appending(oneEvent+`, '[{"tags": ["k:v"]}]'`), "TR020")
		} else {
			tx.fails(appending(oneEvent+`, '[{"tags": ["k:v"]}]'`), "40001")
		}
		tx.gives(`ROLLBACK TO s`, "")
		pgtest.Equal(t, db.Int(gateHolders), 0)
		tx.gives(`SET TRANSACTION READ ONLY`, "")
		tx.fails(appending(oneEvent), "25006", "cannot append")
	}
}

func TestSQLAppendWakesSubscribers(t *testing.T) {
	db, log := logtest.New(t)
	c, subscriber := newClient(t, db), logtest.Subscribe(t, log, dcb.All(), 0)
	for n := range dcb.Position(3) {
		c.gives(appending(oneEvent), fmt.Sprint(n+1))
		pgtest.Equal(t, subscriber.Next(), n+1)
	}
}
