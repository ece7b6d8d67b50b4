package integration_test

import (
	"errors"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

func assorted(t *testing.T) (*pgtest.DB, *dcb.Store) {
	t.Helper()
	db, log := logtest.New(t)
	logtest.Append(t, log, []dcb.Event{
		{ID: uuid.UUID{15: 1}, Type: "Placed", Tags: []string{"stream:o1", "c:7"}, Data: []byte("{\"n\":\n 1}"),
			OccurredAt: time.Unix(0, 0)},
		{Type: "\x1b[2J", Tags: []string{"a\nb"}, Data: []byte("\"\u009b\"")},
		{Type: "Binary", Tags: []string{"c:7"}, Data: []byte{0xff, 0}, Metadata: []byte{}},
	})
	return db, log
}

func TestReadCommand(t *testing.T) {
	db, _ := assorted(t)
	table := backfill(t, db.URL, "read").exits(0).prints("POSITION", `1970-01-01T00:00:00Z  Placed`, `{"n":\n 1}`,
		`\x1b[2J`, `a\nb`, "(2 bytes, not text)").stdout.String()
	lines := backfill(t, db.URL, "read", "--json").exits(0).prints(
		`{"position":1,"id":"00000000-0000-0000-0000-000000000001","type":"Placed",`+
			`"tags":["c:7","stream:o1"],"versions":{"stream:o1":0},`,
		`"data":{"n":1}}`, `"data":"\u009b"`, `"data_base64":"/wA=","metadata_base64":""`).stdout.String()
	pgtest.Equal(t, []int{strings.Count(table, "\n"), strings.Count(lines, "\n")}, []int{4, 3})
	pgtest.Equal(t, strings.ContainsAny(table+lines, "\x1b\u009b"), false)

	for want, args := range map[string][]string{
		`{"position":1,`: {"--stream", "o1", "--tag", "c:7"},
		`{"position":2,`: {"--after", "1", "--limit", "1"},
		`{"position":3,`: {"--type", "Binary", "--type", "Placed", "--backwards", "--limit", "1"},
	} {
		read := backfill(t, db.URL, append([]string{"read", "--json"}, args...)...).exits(0).prints(want)
		pgtest.Equal(t, strings.Count(read.stdout.String(), "\n"), 1)
	}
	backfill(t, db.URL, "read", "--tag", "nope").exits(0).logs("No event matches")
	backfill(t, db.URL, "read", "--tag", "").exits(2).logs("the tag is empty")
	backfill(t, db.URL, "read", "--follow", "--backwards").exits(2)
}

func TestReadCommandFollows(t *testing.T) {
	db, log := assorted(t)
	endless := backfill(t, db.URL, "read", "--follow")
	bounded := backfill(t, db.URL, "read", "--follow", "--after", "3", "--limit", "1")
	pgtest.Await(t, "both to listen", func() bool {
		return db.Int(`SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE locktype = 'advisory' AND datname = current_database()`) == 2
	})
	logtest.Append(t, log, logtest.Events("Fresh"))
	bounded.exits(0).prints("Fresh")
	pgtest.Must(t, endless.Process.Signal(syscall.SIGINT))
	endless.exits(0)
}

func TestViewForAdHocQueriesAndConsumersInStatus(t *testing.T) {
	db, _ := assorted(t)
	backfill(t, db.URL, "tag", "add", "n=$.n").exits(0).prints("hits 1, misses 2")
	backfill(t, db.URL, "tag", "add", "Typo:m=$.n").exits(0).prints("gives no event a tag")
	backfill(t, db.URL, "tag", "list").exits(0).prints("n=$.n")
	pgtest.Equal(t, db.Text(`
		SELECT string_agg(concat_ws(' ', position, stream, version, tags, data->>'n', raw_data::text),
		'; ' ORDER BY position) FROM dcb.log WHERE 'c:7' = ANY (tags)`),
		`1 o1 0 {stream:o1,c:7,n:1} 1 \x7b226e223a0a20317d; 3 {c:7} \xff00`)

	db.Exec(`INSERT INTO dcb.consumers (name, position, failure) VALUES ('mail', 1, 'no route')`)
	backfill(t, db.URL, "status").exits(0).prints("mail: at position 1, lag 2, not running", "no route")
}

func TestOutboxInOneTransactionOnAPoolOfOne(t *testing.T) {
	db, _ := logtest.New(t)
	db.Exec(`CREATE TABLE outbox (position bigint)`)
	pool := db.NewPool("pool_max_conns", "1")
	store := streams.New(logtest.Open(t, pool))
	for _, outcome := range []error{errors.New("changed my mind"), nil} {
		err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
			result, err := store.WithTx(tx).Update(t.Context(), "s",
				func([]streams.Recorded) ([]dcb.Event, error) { return logtest.Events("E"), nil })
			pgtest.Must(t, err)
			_, err = tx.Exec(t.Context(), `INSERT INTO outbox VALUES ($1)`, int64(result.Position))
			pgtest.Must(t, err)
			return outcome
		})
		pgtest.Equal(t, errors.Is(err, outcome), true)
	}
	pgtest.Equal(t,
		db.Text(`SELECT string_agg(position || type, ' ') FROM outbox FULL JOIN dcb.events USING (position)`), "1E")
}
