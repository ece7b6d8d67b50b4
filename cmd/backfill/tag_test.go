package main

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestPersonIsAskedAboutARuleWithNoHits(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{{Type: "Sold", Data: []byte(`{"sku": "a"}`)}})
	rules := func() int64 { return db.Int(`SELECT count(*) FROM dcb.tag_rules`) }

	for _, typed := range []string{"", "\n", "no\n"} {
		status, stdout, stderr := converse(t.Context(), db.URL, typed,
			"tag", "add", "sku=$.sku", "sku=$.skuu", "Sale:sku=$.sku")
		pgtest.Equal(t, status, exitRefused)
		pgtest.Contains(t, stderr, "finds no value", `none has the type "Sale"`, "Add anyway?")
		pgtest.Contains(t, stdout, "No rule has been added")
		pgtest.Equal(t, rules(), 0)
	}
	status, stdout, _ := converse(t.Context(), db.URL, "y\n", "tag", "add", "sku=$.skuu")
	pgtest.Equal(t, status, exitDone)
	pgtest.Contains(t, stdout, "backfill tag remove 'sku=$.skuu'")

	for _, args := range [][]string{{"sku=$.sku", "sku=$.skuu"}, {"a=$.a", "--yes"}, {"b=$.b", "--json"}} {
		status, _, stderr := converse(t.Context(), db.URL, "", append([]string{"tag", "add"}, args...)...)
		pgtest.Equal(t, status, exitDone)
		pgtest.Equal(t, strings.Contains(stderr, "anyway"), false)
	}
	script := func(args ...string) int {
		a := &app{stdout: new(strings.Builder), stderr: new(strings.Builder)}
		return a.run(t.Context(), append([]string{"tag", "add", "--database-url", db.URL}, args...))
	}
	pgtest.Equal(t, []int{script("c=$.c"), script("d=$.d", "--require-hits")}, []int{exitDone, exitRefused})
	status, _, stderr := converse(t.Context(), db.URL, "", "tag", "add", "d=$.d", "--require-hits", "--yes")
	pgtest.Equal(t, status, exitUsage)
	pgtest.Contains(t, stderr, "give only one")
	pgtest.Equal(t, rules(), 5)

	status, stdout, _ = converse(t.Context(), db.URL, "", "tag", "remove", "sku=$.sku", "sku=$.skuu")
	pgtest.Equal(t, status, exitDone)
	pgtest.Contains(t, stdout, "sku=$.sku  (took back 1 tag)", "Tag rule      a=$.a")
}

func TestSuggestionsArePrintedReadyToPaste(t *testing.T) {
	db, log := logtest.New(t)
	for _, id := range []string{"c1", "c1", "c2", "c2"} {
		logtest.Append(t, log, []dcb.Event{{Type: "Sold\x1b", Data: []byte(`{"buyer's id": "` + id + `"}`)}})
	}
	status, stdout, _ := converse(t.Context(), db.URL, "", "tag", "suggest")
	pgtest.Equal(t, status, exitDone)
	pgtest.Contains(t, stdout, "4 events, which is all", `100% of events: Sold\x1b`, "ties 2.0 streams",
		`Next: backfill tag add 'buyer_s=$."buyer'\''s id"'`)
	status, _, stderr := converse(t.Context(), db.URL, "", "tag", "suggest", "--where", "true")
	pgtest.Equal(t, status, exitUsage)
	pgtest.Contains(t, stderr, "--where needs --table")
}
