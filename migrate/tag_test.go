package migrate_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func addRules(t *testing.T, db *pgtest.DB, rules ...string) migrate.Report {
	t.Helper()
	report, err := migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: rules})
	pgtest.Must(t, err)
	return report
}

var rules = []string{
	"c=$.customer", `Shop::Placed:sku=$.items[*] ? (@.n > 0).sku`, "by=$metadata.user", "kind=$category",
}

var taggings = []struct{ eventType, data, metadata, tags string }{
	{"E", `{"customer": "c7"}`, `{"user": "ann"}`, "by:ann c:c7"},
	{"E", `{"customer": 1.50, "items": [{"sku": "a", "n": 1}]}`, `[]`, "c:1.50"},
	{
		"Shop::Placed",
		`{"items": [{"sku": "a", "n": 1}, {"sku": "a", "n": 2}, {"sku": "b", "n": 0}, {"sku": true, "n": 1}]}`,
		``, "sku:a sku:true",
	},
	{"E", `{"customer": ["x", "", null, {}, "y"]}`, ``, "c:x c:y"},
	{"E", `{"note": "\u0000 \ud800 \udc00", "customer": "\\u0000\ud83d\ude00"}`, ``, `c:\u0000😀`},
	{"E", `{"note": "\n\n\"\\ \u0000", "customer": "c8"}`, ``, "c:c8"},
	{"E", `"{\"customer\": \"c9\"}"`, `"{\"user\": 5}"`, "by:5 c:c9"},
	{"E", `{"customer": "a\u0000"}`, ``, ""},
	{"E", `{"customer": "` + strings.Repeat("x", 1023) + `"}`, ``, ""},
	{"E", `{"other": 1}`, `not json`, ""},
	{"E", "\xff\x00<xml/>", `{"user": "bob"}`, "by:bob"},
	{"E", strings.Repeat("[", 100_000), ``, ""},
}

func TestRulesTagAlikeOnEveryPath(t *testing.T) {
	t.Parallel()
	db := load(t,
		`CREATE TABLE raw (id bigserial PRIMARY KEY, stream text, version int, type text, data bytea, metadata bytea,
			UNIQUE (stream, version))`)
	insertAll := func(stream string) {
		for version, c := range taggings {
			_, err := db.Pool.Exec(t.Context(), `INSERT INTO raw VALUES (DEFAULT, $1, $2, $3, $4, $5)`, stream, version,
				c.eventType, []byte(c.data), []byte(c.metadata))
			pgtest.Must(t, err)
		}
	}
	insertAll("order-copied")
	config := migrate.Config{Table: "raw", Tags: rules}
	plan, err := migrate.Plan(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	var coverage []migrate.Coverage
	for _, r := range plan.Rules {
		coverage = append(coverage, *r.Coverage)
	}
	pgtest.Equal(t, coverage, []migrate.Coverage{{Hits: 6, Misses: 6}, {Hits: 1}, {Hits: 3, Misses: 9}, {Hits: 12}})

	// Two rules are there for the copy, and two come late, while a store is open.
	config.Tags = rules[:2]
	log, _ := migrated(t, db, config)
	addRules(t, db, rules[1:]...)
	insertAll("order-by-sql")
	for _, c := range taggings {
		logtest.Append(t, log, []dcb.Event{{
			Type: c.eventType, Tags: []string{"stream:order-by-go"}, Data: []byte(c.data), Metadata: []byte(c.metadata),
		}})
	}

	all := logtest.All(t, log)
	pgtest.Equal(t, len(all), 3*len(taggings))
	for i, e := range all {
		want := append(strings.Fields(taggings[i%len(taggings)].tags), "kind:order", e.Versions[0].Tag)
		slices.Sort(want)
		pgtest.Equal(t, e.Tags, want)
	}
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"by:ann", "c:c7"}}}))), 3)
	_, err = migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "raw"})
	pgtest.Must(t, err)
}

func TestNoPartialAnswerWhileHistoryIsTagged(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(100))
	log, _ := migrated(t, db, ledger)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := migrate.AddRules(ctx, db.Pool, migrate.Config{
		Tags: []string{"owner=$.owner"}, BatchSize: 30, Progress: func(migrate.Progress) { interrupt() },
	})
	pgtest.Fails(t, err, context.Canceled)

	byOwner := dcb.Query{{Tags: []string{"stream:account-1"}}, {Tags: []string{"owner:o0"}}}
	for _, err = range log.Read(t.Context(), byOwner) {
		break
	}
	pgtest.Fails(t, err, dcb.ErrTagIncomplete, `"owner"`, "tag add")
	_, err = log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: byOwner, After: 100})
	pgtest.Fails(t, err, dcb.ErrTagIncomplete, "owner:o0")
	_, err = log.Append(t.Context(), []dcb.Event{{Type: "E", Data: []byte(`{"owner": "o0"}`)}},
		dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{"ownership:o0"}}}})
	pgtest.Must(t, err)
	_, err = migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrBusy, "tag add 'owner=$.owner'")

	pgtest.Equal(t, addRules(t, db, `owner = $."owner"`).Rules,
		[]migrate.Rule{{Rule: "owner=$.owner", Complete: true, Coverage: &migrate.Coverage{Hits: 70}}})
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), byOwner[1:]))), 21)

	db.Exec(`ALTER TABLE dcb.late_tags DISABLE TRIGGER USER; DELETE FROM dcb.late_tags WHERE position = 5`)
	_, err = migrate.Verify(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrDiffers, "position 5: differs in tags")
}

func TestConsumersPastNewlyTaggedEventsAreNamed(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	for _, data := range []string{`{"a": 1}`, `{}`, `{"b": 1}`, `{"b": 2}`, `{"c": 1}`} {
		logtest.Append(t, log, []dcb.Event{{Type: "E", Data: []byte(data)}})
	}
	pgtest.Equal(t, len(addRules(t, db, "k=$.a").Warnings), 0)
	db.Exec(`INSERT INTO dcb.consumers (name, position) VALUES ('before', 2), ('at', 3), (E'past\n', 4)`)

	// The call that finishes the rule warns, though another tagged the first event.
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := migrate.AddRules(ctx, db.Pool, migrate.Config{
		Tags: []string{"k=$.b"}, BatchSize: 3, Progress: func(migrate.Progress) { interrupt() },
	})
	pgtest.Fails(t, err, context.Canceled)
	warnings := addRules(t, db, "k=$.b", "k=$.c").Warnings
	pgtest.Equal(t, len(warnings), 1)
	pgtest.Equal(t, warnings[0].Code, "consumers_past_tags")
	pgtest.Contains(t, warnings[0].Message, "k=$.b", "position 3", `passed: "at", "past\n"`)
	pgtest.Contains(t, warnings[0].Remedy, `"k"`, "new name")
}

func TestConditionSeesARulesTagWithinOneAppendsGroup(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	addRules(t, db, "name=$.name")
	errs := logtest.Race(16, func(int) error {
		_, err := log.Append(t.Context(), []dcb.Event{{Type: "E", Data: []byte(`{"name": "ada"}`)}},
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{"name:ada"}}}})
		return err
	})
	pgtest.Equal(t, len(slices.DeleteFunc(errs, func(err error) bool { return err != nil })), 1)
}

func TestBadRulesAreRefused(t *testing.T) {
	t.Parallel()
	db, _ := logtest.New(t)
	for rule, cause := range map[string]string{
		"customer":             "not a tag rule",
		"customer=.customerId": "single quotes",
		"=$.a":                 "not a tag rule",
		"stream=$.a":           "reserved",
		"a=$.[":                "SQL/JSON path",
		"a=$nope.b":            `variable $"nope"`,
		"a=$.at.datetime()":    "converts a time",
	} {
		_, err := migrate.AddRules(t.Context(), db.Pool, migrate.Config{Tags: []string{"fine=$.a", rule}})
		pgtest.Fails(t, err, migrate.ErrUsage, cause)
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.tag_rules`), 0)
	addRules(t, db, `it's:a=$."'; DROP TABLE x; -- $x .datetime("`)
}
