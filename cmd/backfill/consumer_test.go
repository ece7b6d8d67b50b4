package main

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestConsumerCommands(t *testing.T) {
	db, log := logtest.New(t)
	command := func(want int, args ...string) string {
		t.Helper()
		status, stdout, stderr := converse(t.Context(), db.URL, "", append([]string{"consumer"}, args...)...)
		pgtest.Equal(t, status, want)
		pgtest.Equal(t, strings.Contains(stdout+stderr, "\x1b"), false)
		return stdout + stderr
	}
	asJSON := func(args ...string) consumerJSON {
		t.Helper()
		var r struct{ Consumers []consumerJSON }
		pgtest.Must(t, json.Unmarshal([]byte(command(exitDone, append(args, "--json")...)), &r))
		return r.Consumers[0]
	}
	pgtest.Contains(t, command(exitDone, "list"), "There are no consumers")
	pgtest.Contains(t, command(exitDone, "list", "--json"), `"consumers": []`)

	logtest.Append(t, log, logtest.Numbered(9))
	poison := errors.New("no\x1b[2J route")
	pgtest.Fails(t, consumer.Run(t.Context(), db.Pool, log, "mail", dcb.All(),
		func(_ context.Context, _ pgx.Tx, e dcb.Recorded) error {
			if e.Position < 8 {
				return consumer.Park(poison)
			}
			return poison
		}, consumer.WithAttempts(1)), poison)
	pgtest.Contains(t, command(exitDone, "list"),
		"mail: at position 7, lag 2, not running", `no\x1b[2J route`,
		"skip mail --database-url URL --at 8", "position 3,", "and 2 more")
	pgtest.Equal(t, len(asJSON("list", "mail").ParkedEvents), 7)
	_, status, _ := converse(t.Context(), db.URL, "", "status", "--json")
	pgtest.Contains(t, status, `"name": "mail"`, `"lag": 2`)

	pgtest.Contains(t, command(exitFailed, "skip", "mail", "--at", "9"), "position 8, not 9")
	pgtest.Contains(t, command(exitDone, "skip", "mail"), "Skipped the event at position 8")
	pgtest.Contains(t, command(exitFailed, "skip", "mail"), "nothing was skipped")
	pgtest.Contains(t, command(exitDone, "list"), "skipped     position 8,", " by ")

	pgtest.Contains(t, command(exitDone, "reset", "mail", "--after", "9"), "from position 8 to 9", "will not be given")
	pgtest.Equal(t, asJSON("reset", "mail", "--after", "2").Status,
		consumer.Status{Name: "mail", Position: 2, Lag: 7, Parked: 2})
	pgtest.Contains(t, command(exitDone, "reset", "mail"), "from position 2 to 0", "has not been emptied")

	for cause, args := range map[string][]string{
		"from 0 to 9": {"reset", "mail", "--after", "10"}, "above zero": {"skip", "mail", "--at", "0"},
		"accepts 1 arg": {"delete"}, "unknown command": {"drop", "mail"}, `no consumer "Mail"`: {"delete", "Mail"},
		`no consumer ""`: {"list", ""},
	} {
		pgtest.Contains(t, command(exitUsage, args...), cause)
	}
	pgtest.Equal(t, asJSON("delete", "mail").Deleted, true)
	pgtest.Contains(t, command(exitDone, "list"), "There are no consumers")
}
