package migrate_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
)

func removeRules(t *testing.T, db *pgtest.DB, rules ...string) migrate.Report {
	t.Helper()
	report, err := migrate.RemoveRules(t.Context(), db.Pool, migrate.Config{Tags: rules, BatchSize: 2})
	pgtest.Must(t, err)
	return report
}

// halfRemove stops after one event.
func halfRemove(t *testing.T, db *pgtest.DB, rule string) {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := migrate.RemoveRules(ctx, db.Pool, migrate.Config{
		Tags: []string{rule}, BatchSize: 1, Progress: func(p migrate.Progress) {
			if p.Step == "removing tags" {
				interrupt()
			}
		},
	})
	pgtest.Fails(t, err, context.Canceled)
}

// tagsOf lists each event's tags but for its streams', and checks that the index has the same.
func tagsOf(t *testing.T, db *pgtest.DB) (all []string) {
	t.Helper()
	for _, e := range logtest.All(t, logtest.Open(t, db.Pool)) {
		indexed := db.Text(fmt.Sprintf(
			`SELECT coalesce(string_agg(tag, ' ' ORDER BY tag), '') FROM dcb.tags WHERE position = %d`, e.Position))
		pgtest.Equal(t, indexed, strings.Join(e.Tags, " "))
		own := slices.DeleteFunc(e.Tags, func(tag string) bool { return strings.HasPrefix(tag, "stream:") })
		all = append(all, strings.Join(own, " "))
	}
	return all
}

func verifies(t *testing.T, db *pgtest.DB) {
	t.Helper()
	_, err := migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "ev"})
	pgtest.Must(t, err)
}

func eventWith(data string, tags ...string) []dcb.Event {
	return []dcb.Event{{Type: "New", Data: []byte(data), Tags: tags}}
}

const twoPaths = `
	CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type text, data jsonb,
	                 UNIQUE (stream_id, version));
	INSERT INTO ev (stream_id, version, event_type, data)
	VALUES ('a', 1, 'Old', '{"a": 1}'), ('a', 2, 'Old', '{"a": 2, "b": 2}'), ('a', 3, 'Old', '{"a": 3, "b": 4}');`

func TestRuleIsRemovedInEveryPhase(t *testing.T) {
	t.Parallel()
	for _, phase := range []string{"copied", "bridged", "cut over", "bridge rolled back", "cutover rolled back"} {
		for _, late := range []bool{false, true} {
			t.Run(fmt.Sprint(phase, ", late ", late), func(t *testing.T) {
				db, both := load(t, twoPaths), []string{"k=$.a", "k=$.b", "other=$.a"}
				config := migrate.Config{
					Table: "ev", Bridge: strings.HasPrefix(phase, "bridge"), Cutover: strings.HasPrefix(phase, "cut"),
				}
				if !late {
					config.Tags = both
				}
				run(t, db, config)
				want := []string{"other:1", "k:2 other:2", "k:4 other:3"}
				if phase != "copied" {
					db.Exec(`INSERT INTO ev (stream_id, version, event_type, data) VALUES ('a', 4, 'Old', '{"a": 5}')`)
					log := logtest.Open(t, db.Pool)
					logtest.Append(t, log, eventWith(`{"a": [6, 7]}`, "k:6", "stream:b", "k:own"))
					want = append(want, "other:5", "k:6 k:own other:6 other:7")
				}
				addRules(t, db, both...)
				if strings.HasSuffix(phase, "rolled back") {
					_, err := migrate.Rollback(t.Context(), db.Pool, migrate.Config{Table: "ev"})
					pgtest.Must(t, err)
				}

				halfRemove(t, db, "k=$.a")
				report := removeRules(t, db, `k = $."a"`)
				pgtest.Equal(t, report.Removed, []migrate.RemovedRule{{Rule: "k=$.a", Tags: int64(len(want) - 2)}})
				pgtest.Equal(t, len(report.Rules), 2)
				pgtest.Equal(t, codes(report.Warnings), nil)
				pgtest.Equal(t, tagsOf(t, db), want)
				verifies(t, db)

				removeRules(t, db, both[1:]...)
				db.Exec(`INSERT INTO ev (stream_id, version, event_type, data) VALUES ('c', 1, 'Old', '{"a": 8}')`)
				report = run(t, db, migrate.Config{Table: "ev"})
				pgtest.Equal(t, slices.Contains(codes(report.Warnings), "repaired"), false)
				pgtest.Equal(t, strings.Join(tagsOf(t, db), ""), map[bool]string{true: "k:6 k:own"}[phase != "copied"])
				verifies(t, db)
			})
		}
	}
}

func TestNothingIsJudgedOnHalfRemovedTags(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	addRules(t, db, "name=$.name")
	for _, name := range []string{"ada", "bob", "cy"} {
		logtest.Append(t, log, eventWith(`{"name": "`+name+`"}`))
	}
	ada := dcb.Query{{Tags: []string{"name:ada"}}}
	old, err := db.Pool.BeginTx(t.Context(), pgx.TxOptions{IsoLevel: pgx.RepeatableRead})
	pgtest.Must(t, err)
	defer func() { _ = old.Rollback(context.Background()) }()
	pgtest.Equal(t, len(pgtest.Collect(t, log.WithTx(old).Read(t.Context(), ada))), 1)

	halfRemove(t, db, "name=$.name")
	pgtest.Equal(t, tagsOf(t, db), []string{"", "name:bob", "name:cy"})
	for _, err = range log.Read(t.Context(), ada) {
		break
	}
	pgtest.Fails(t, err, dcb.ErrTagIncomplete, "tag remove")
	_, err = log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: ada})
	pgtest.Fails(t, err, dcb.ErrTagIncomplete)
	// A snapshot from before reads all the tags, and cannot append under the rule.
	pgtest.Equal(t, len(pgtest.Collect(t, log.WithTx(old).Read(t.Context(), ada))), 1)
	_, err = log.WithTx(old).Append(t.Context(), eventWith(`{"name": "eve"}`))
	pgtest.Fails(t, err, dcb.ErrStaleSnapshot)
	pgtest.Must(t, old.Rollback(t.Context()))

	logtest.Append(t, log, eventWith(`{"name": "dan"}`))
	status, err := migrate.Status(t.Context(), db.Pool, migrate.Config{})
	pgtest.Must(t, err)
	pgtest.Equal(t, status.Rules, []migrate.Rule{{Rule: "name=$.name", Removing: true}})

	// One may change one's mind again.
	addRules(t, db, "name=$.name")
	pgtest.Equal(t, tagsOf(t, db), []string{"name:ada", "name:bob", "name:cy", "name:dan"})
	removeRules(t, db, "name=$.name")
	pgtest.Equal(t, tagsOf(t, db), []string{"", "", "", ""})
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), ada))), 0)
}

func TestRemovalBesideAppendsLeavesOnlyWritersTags(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	addRules(t, db, "k=$.k")
	pgtest.Must(t, errors.Join(logtest.Race(9, func(i int) (err error) {
		for n := 0; n < 20 && err == nil; n++ {
			if i == 0 && n == 10 {
				config := migrate.Config{Tags: []string{"k=$.k"}, BatchSize: 9}
				_, err = migrate.RemoveRules(t.Context(), db.Pool, config)
			} else {
				_, err = log.Append(t.Context(), slices.Concat(
					eventWith(`{"k": [1, 2]}`, "k:1"), eventWith(`{"k": [1, 2]}`, "x", "y", "k:1")))
			}
		}
		return err
	})...))
	pgtest.Equal(t, db.Text(`SELECT string_agg(tag || '=' || n, ' ' ORDER BY tag)
		FROM (SELECT tag, count(*) AS n FROM dcb.tags GROUP BY tag) counts`), "k:1=358 x=179 y=179")
}

func TestRunEndsARemovalBeforeItCopiesMore(t *testing.T) {
	t.Parallel()
	db := load(t, twoPaths)
	run(t, db, migrate.Config{Table: "ev", Tags: []string{"k=$.a"}})
	halfRemove(t, db, "k=$.a")
	_, err := migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "ev"})
	pgtest.Fails(t, err, migrate.ErrBusy, "tag remove 'k=$.a'")
	db.Exec(`INSERT INTO ev (stream_id, version, event_type, data) VALUES ('a', 4, 'Old', '{"a": 5}')`)
	report := run(t, db, migrate.Config{Table: "ev", Cutover: true})
	pgtest.Equal(t, report.Removed, []migrate.RemovedRule{{Rule: "k=$.a", Tags: 2}})
	pgtest.Equal(t, tagsOf(t, db), []string{"", "", "", ""})
}

func TestRepairKeepsApartTheTagsOfWriterAndRule(t *testing.T) {
	t.Parallel()
	db := load(t, twoPaths)
	log, _ := migrated(t, db, migrate.Config{Table: "ev", Tags: []string{"k=$.a"}})
	logtest.Append(t, log, eventWith(`{"a": [6, 7]}`, "stream:b", "k:6", "z"))
	_, err := migrate.Rollback(t.Context(), db.Pool, migrate.Config{Table: "ev"})
	pgtest.Must(t, err)
	db.Exec(`UPDATE ev SET data = '{"a": [0, 8]}' WHERE stream_id = 'b'`)
	run(t, db, migrate.Config{Table: "ev"})
	pgtest.Equal(t, tagsOf(t, db)[3], "k:0 k:6 k:8 z")
	removeRules(t, db, "k=$.a")
	pgtest.Equal(t, tagsOf(t, db)[3], "k:6 z")
}

func TestRemovalSparesALateRowsStream(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{Tags: []string{"k=$stream", "k=$.n"}})
	s.Exec(row("a", 3))
	logtest.All(t, s.log)
	s.Exec(row("a", 2))
	pgtest.Equal(t, tagsOf(t, s.DB)[3], "k:2 k:a late-stream:a")
	removeRules(t, s.DB, "k=$.n")
	pgtest.Equal(t, tagsOf(t, s.DB)[3], "k:a late-stream:a")
}

func TestUnknownRuleRemovesNothing(t *testing.T) {
	t.Parallel()
	db, _ := logtest.New(t)
	addRules(t, db, "k=$.a", "it's:k=$.b")
	for _, wrong := range []string{"k=$.c", "k", "T:k=$.a", "k=$.["} {
		_, err := migrate.RemoveRules(t.Context(), db.Pool, migrate.Config{Tags: []string{"k=$.a", wrong}})
		pgtest.Fails(t, err, migrate.ErrUsage, "no rule", `'k=$.a'`)
	}
	pgtest.Equal(t, len(removeRules(t, db, "it's:k=$.b").Rules), 1)
}

func lastReleasesLog(t *testing.T) *pgtest.DB {
	t.Helper()
	dump, err := os.ReadFile("../migrations/testdata/log-7.sql")
	pgtest.Must(t, err)
	db := load(t, string(dump))
	db.Pool.Reset()
	return db
}

func TestTagsOfUnknownOriginStay(t *testing.T) {
	t.Parallel()
	db := lastReleasesLog(t)
	report := removeRules(t, db, "kind=$category")
	pgtest.Equal(t, codes(report.Warnings), []string{"upgraded"})
	pgtest.Equal(t, tagsOf(t, db), []string{"customer:c1", "", "customer:c2", "by-hand", ""})

	// The last release stored this from Go, under the rule.
	db.Exec(`INSERT INTO dcb.events (position, id, recorded_at, append_size, type, tags, versions, data)
		VALUES (13, gen_random_uuid(), now(), 1, 'Placed', '{customer:c3}', '{}', '{"customer": "c3"}');
		INSERT INTO dcb.tags VALUES (13, NULL, 'customer:c3', 'Placed')`)
	report = removeRules(t, db, "customer=$.customer")
	pgtest.Equal(t, codes(report.Warnings), []string{"tags_kept"})
	pgtest.Equal(t, []int64{report.Warnings[0].Rows, *report.Warnings[0].Examples[0].Position}, []int64{1, 13})
	pgtest.Equal(t, fmt.Sprint(report.Warnings[0].Examples[0]), "no stream, position 13")
	pgtest.Equal(t, tagsOf(t, db), []string{"", "", "", "by-hand", "", "customer:c3"})
	_, err := migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "events"})
	pgtest.Must(t, err)
}

func TestOldRuleSeesThroughDoubleEncodingOnceAddedAgain(t *testing.T) {
	t.Parallel()
	db := lastReleasesLog(t)
	pgtest.Must(t, migrations.Up(t.Context(), db.Pool))
	log := logtest.Open(t, db.Pool)
	twice := []dcb.Event{{
		Type: "Placed", Data: []byte(`"{\"customer\": \"c9\", \"note\": \"\\u0000 \ud800\"}"`),
		Metadata: []byte(`"{\"by\": [\"ann\"]}"`),
	}}
	logtest.Append(t, log, twice)
	addRules(t, db, "c=$.customer", "by=$metadata.by", `whole=$ ? (@ starts with "5")`)
	logtest.Append(t, log, append(twice, eventWith(`"5"`)...))
	pgtest.Equal(t, tagsOf(t, db)[5:], []string{"by:ann c:c9", "by:ann c:c9", "whole:5"})

	for _, id := range []string{"c1", "c2", "c9"} {
		logtest.Append(t, log, eventWith(`"{\"customer\": \"`+id+`\"}"`))
	}
	removeRules(t, db, "c=$.customer")
	status, err := migrate.Status(t.Context(), db.Pool, migrate.Config{})
	pgtest.Must(t, err)
	pgtest.Equal(t, []bool{status.Rules[0].Undecoded, status.Rules[1].Undecoded}, []bool{false, true})
	report, _ := suggested(t, db, migrate.Config{})
	pgtest.Contains(t, said(t, report, "undecoded_rule"), "customer=$.customer")
	pgtest.Contains(t, report.Next, "tag add 'customer=$.customer'")

	pgtest.Equal(t, codes(addRules(t, db, `customer=$."customer"`).Warnings), []string{"rule_renewed"})
	logtest.Append(t, log, twice)
	both := "by:ann customer:c9"
	pgtest.Equal(t, tagsOf(t, db)[5:],
		[]string{both, both, "whole:5", "customer:c1", "customer:c2", "customer:c9", both})
	pgtest.Equal(t, codes(addRules(t, db, "customer=$.customer").Warnings), nil)
}
