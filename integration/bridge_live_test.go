package integration_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// pacedTraffic is legacyTraffic that leaves Go a chance on a bridge.
func pacedTraffic(t *testing.T, history int) (*pgtest.DB, *traffic) {
	t.Helper()
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(history) + `CREATE TABLE model (position bigint)`)
	tr := newTraffic(t, db)
	for seed := range uint64(3) {
		tr.repeat(seed, func(ctx context.Context, r *rand.Rand) error {
			return paced(r, func() error { return tr.legacyWrite(ctx, r) })
		})
	}
	return db, tr
}

func TestEveryStageAndBackUnderTraffic(t *testing.T) {
	const history = 1000
	db, tr := pacedTraffic(t, history)
	reach := func(phase migrate.Phase, args ...string) {
		t.Helper()
		pgtest.Equal(t, onLedger(t, db, args...).exits(0).report().Phase, phase)
		if tr.progresses("legacy"); phase != migrate.PhaseBridged && phase != migrate.PhaseCutOver {
			return
		}
		for _, kind := range []string{"facade", "dcb"} {
			tr.progresses(kind)
			report := backfill(t, db.URL, "verify", "--table", "ledger", "--json").exits(0).report()
			pgtest.Equal(t, report.Verification.Rows > history, true)
			var want []string
			if report.Bridge != nil && report.Bridge.Backlog > 0 {
				want = []string{"not_compared"}
			}
			pgtest.Equal(t, codes(report.Warnings), want)
		}
	}

	reach(migrate.PhaseVerified, "run", "--tag", ownerRule, "--batch-size", "200")
	log := logtest.Open(t, db.Pool)
	tr.join(log)
	reach(migrate.PhaseBridged, "bridge")
	complete := project(t, db, db.NewPool())
	reach(migrate.PhaseRolledBack, "rollback")
	reach(migrate.PhaseBridged, "bridge")
	reach(migrate.PhaseCutOver, "cutover")
	reach(migrate.PhaseRolledBack, "rollback")

	tr.stop()
	onLedger(t, db, "bridge").exits(0)
	tr.auditBothSides(log, history)
	complete()
}

func codes(findings []migrate.Finding) (all []string) {
	for _, f := range findings {
		all = append(all, f.Code)
	}
	return all
}

// auditBothSides stops the traffic, and checks that the table and the log each hold every acknowledged event once,
// and no other. Old code was told an id in the table, and Go a position in the log.
func (tr *traffic) auditBothSides(log *dcb.Store, history int) {
	t := tr.t
	t.Helper()
	tr.stop()
	type row struct {
		Stream, Type string
		Version, ID  int64
	}
	table, rows := map[int64]row{}, 0
	var (
		mark int64
		r    row
	)
	result, _ := tr.pool.Query(t.Context(), `SELECT coalesce((payload -> 'mark')::bigint, 0),
		stream_id, event_type, sequence_number, global_position FROM ledger`)
	_, err := pgx.ForEachRow(result, []any{&mark, &r.Stream, &r.Type, &r.Version, &r.ID}, func() error {
		table[mark], rows = r, rows+1
		return nil
	})
	pgtest.Must(t, err)

	stored, next := map[int64]int64{}, map[string]int64{}
	all := logtest.All(t, log)
	for _, e := range all {
		pgtest.Equal(t, len(e.Versions), 1)
		pgtest.Equal(t, len(e.Tags), 2)
		v := e.Versions[0]
		pgtest.Equal(t, v.Version, next[v.Tag])
		next[v.Tag]++
		if _, err := fmt.Sscanf(string(e.Data), `{"mark": %d`, &mark); err != nil {
			continue
		}
		r = table[mark]
		pgtest.Equal(t, dcb.TagVersion{Tag: streams.Tag(r.Stream), Version: r.Version}, v)
		pgtest.Equal(t, r.Type, e.Type)
		if stored[mark] = int64(e.Position); e.Type == "Legacy" {
			stored[mark] = r.ID
		}
	}
	pgtest.Equal(t, stored, tr.acknowledged)
	pgtest.Equal(t, len(all), history+len(stored))
	pgtest.Equal(t, rows, len(all))
	for _, at := range tr.refused {
		pgtest.Equal(t, at.version < next[streams.Tag(at.stream)], true)
	}
}
