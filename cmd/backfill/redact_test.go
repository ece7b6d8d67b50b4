package main

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestRedactShowsFirstAndTellsWhatRemains(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{{
		Type: "Joined", Tags: []string{"user:7", "name:Ada\x1b"},
		Data: []byte(`{"name": "Ada\u001b", "to": "Ada\u001b"}`),
	}})
	redact := func(want int, data string, args ...string) string {
		t.Helper()
		args = append([]string{"redact", "--tag", "user:7", "--reason", "ticket 4711"}, args...)
		status, stdout, stderr := converse(t.Context(), db.URL, "", args...)
		pgtest.Equal(t, status, want)
		pgtest.Equal(t, db.Text(`SELECT ARRAY(SELECT jsonb_object_keys(data))::text FROM dcb.log`), data)
		return stdout + stderr
	}
	pgtest.Contains(t, redact(exitDone, "{to,name}"), "Would erase   in 1 event", `name:Ada\x1b`, "with --yes")
	pgtest.Contains(t, redact(exitUsage, "{to,name}", "--yes", "--type", ""), "it is empty")
	pgtest.Contains(t, redact(exitUsage, "{to,name}", "--yes", "--tag", "user:8"), "given twice")
	pgtest.Contains(t, redact(exitRefused, "{to,name}", "--yes", "--path", "$.nick"), "anything at $.nick")
	pgtest.Contains(t, redact(exitRefused, "{to}", "--yes", "--path", "$.name"),
		"Erased        in 1 event", "Remains: it is also at $.to", "the rest is erased")
	pgtest.Contains(t, redact(exitDone, "{}", "--yes", "--path", "$.to", "--json"), `"applied": true`)
}
