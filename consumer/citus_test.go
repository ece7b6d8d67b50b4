//go:build citus

package consumer_test

import (
	"fmt"
	"testing"

	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestCitusHandlesEachEventOnceThroughMoves(t *testing.T) {
	db, log := setUp(t)
	stop := start(t, db.NewPool(), record("only"))
	defer stop()
	var head int64
	for _, mode := range []string{"force_logical", "block_writes"} {
		moved := make(chan error, 1)
		go func() {
			_, err := db.Pool.Exec(t.Context(), fmt.Sprintf(`
				SELECT citus_schema_move('dcb', nodename, nodeport, '%s') FROM pg_dist_node
				WHERE groupid > 0 AND groupid NOT IN (SELECT groupid FROM pg_dist_placement) LIMIT 1`, mode))
			moved <- err
		}()
		for len(moved) == 0 {
			head = int64(logtest.Append(t, log, logtest.Numbered(1)))
		}
		pgtest.Must(t, <-moved)
	}
	pgtest.Await(t, "the consumer", func() bool {
		return db.Int(`SELECT coalesce(max(position), 0) FROM model`) == head
	})
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM model`), head)
	pgtest.Equal(t, db.Int(`SELECT count(DISTINCT position) FROM model`), head)
}
