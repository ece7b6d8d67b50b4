//go:build system

package integration_test

import (
	"cmp"
	"regexp"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// A first copy of so many rows builds its indexes last.
const largeCopy = 50_000

// handover is a migration that the last release's command begins, and today's ends.
type handover struct {
	t       *testing.T
	db      *pgtest.DB
	old     released
	traffic *traffic
}

// before runs the release's command, and checks the phase that it leaves.
func (h handover) before(phase migrate.Phase, args ...string) {
	h.t.Helper()
	h.old.onLedger(h.t, h.db.URL, args...).exits(0)
	pgtest.Equal(h.t, h.left().Phase, phase)
}

// now is the same with today's command.
func (h handover) now(phase migrate.Phase, args ...string) {
	h.t.Helper()
	pgtest.Equal(h.t, h.succeeds(func() *process { return onLedger(h.t, h.db, args...) }).report().Phase, phase)
}

var upgradeAdvice = regexp.MustCompile(`backfill (schema --from \d+)`)

// succeeds runs one of today's commands. That upgrades an older log itself, or says how; then the test does as told.
func (h handover) succeeds(command func() *process) *process {
	h.t.Helper()
	p := command()
	if p.Wait() == nil {
		return p
	}
	advice := upgradeAdvice.FindStringSubmatch(p.stderr.String())
	if advice == nil {
		h.t.Fatalf("%v failed:\n%s", p.Args, &p.stderr)
	}
	h.db.Exec(backfill(h.t, "", strings.Fields(advice[1])...).exits(0).stdout.String())
	return command().exits(0)
}

// left returns the release's status, and checks that today's tells the same story before any upgrade.
func (h handover) left() migrate.Report {
	h.t.Helper()
	was := h.old.backfill(h.t, h.db.URL, "status").exits(0).report()
	is := backfill(h.t, h.db.URL, "status", "--json").exits(0).report()
	pgtest.Equal(h.t, is.Phase, was.Phase)
	pgtest.Equal(h.t, is.Copy, was.Copy)
	for i := range is.Rules {
		// The release had no word for that.
		pgtest.Equal(h.t, is.Rules[i].Undecoded, true)
		is.Rules[i].Undecoded = false
	}
	pgtest.Equal(h.t, is.Rules, was.Rules)
	return was
}

func (h handover) verify() {
	h.t.Helper()
	h.succeeds(func() *process { return backfill(h.t, h.db.URL, "verify", "--table", "ledger") }).
		prints("no differences")
}

// kill stops a slowed command of the release once a table has rows, and returns the status that it leaves.
func (h handover) kill(p *process, table string) migrate.Report {
	h.t.Helper()
	pgtest.Await(h.t, "the release's command to get under way", func() bool {
		return h.db.Int(`SELECT count(to_regclass('`+table+`'))`) > 0 && h.db.Int(`SELECT count(*) FROM `+table) > 0
	})
	pgtest.Must(h.t, p.Process.Kill())
	p.exits(-1)
	h.db.AwaitGone("backfill")
	return h.left()
}

func (h handover) startOldSQL() {
	for seed := range uint64(2) {
		h.traffic.repeat(seed, h.traffic.legacyWrite)
	}
	h.traffic.progresses("legacy")
}

func (h handover) partlyCopied() {
	h.startOldSQL()
	copying := h.old.onLedger(h.t, h.db.URL, "run", "--tag", ownerRule, "--batch-size", "20", "--max-rate", "20")
	left := h.kill(copying, "dcb.events")
	pgtest.Equal(h.t, left.Phase, migrate.PhaseCopying)
	pgtest.Equal(h.t, left.Copy.Copied < left.Copy.Total, true)
	pgtest.Equal(h.t, h.db.Int(`SELECT count(deferred_indexes) FROM dcb.backfill`) > 0, left.Copy.Total >= largeCopy)

	h.now(migrate.PhaseVerified, "run")
	h.now(migrate.PhaseCutOver, "cutover")
}

func (h handover) copied() {
	h.startOldSQL()
	h.before(migrate.PhaseVerified, "run", "--tag", ownerRule)
	h.traffic.progresses("legacy")

	h.now(migrate.PhaseCutOver, "cutover")
}

func (h handover) behindAView() {
	h.startOldSQL()
	h.before(migrate.PhaseCutOver, "run", "--cutover", "--tag", ownerRule)
	h.traffic.progresses("legacy")

	h.verify()
	h.now(migrate.PhaseRolledBack, "rollback")
	h.traffic.progresses("legacy")
	h.now(migrate.PhaseCutOver, "run", "--cutover")
}

func (h handover) behindAFence() {
	h.before(migrate.PhaseCutOver, "run", "--cutover", "--reject-legacy-writes", "--tag", ownerRule)

	// This finds nothing to do, and must leave the fence standing.
	h.now(migrate.PhaseCutOver, "run", "--cutover", "--reject-legacy-writes")
	_, err := h.db.Pool.Exec(h.t.Context(), `DELETE FROM ledger`)
	pgtest.Fails(h.t, err, nil, "takes no writes")
	h.now(migrate.PhaseRolledBack, "rollback")
	h.startOldSQL()
	h.now(migrate.PhaseCutOver, "run", "--cutover")
}

func (h handover) rolledBack() {
	h.startOldSQL()
	h.before(migrate.PhaseCutOver, "run", "--cutover", "--tag", ownerRule)
	h.traffic.progresses("legacy")
	h.before(migrate.PhaseRolledBack, "rollback")
	h.traffic.progresses("legacy")

	h.now(migrate.PhaseCutOver, "run", "--cutover")
}

func (h handover) partlyTagged() {
	h.startOldSQL()
	h.before(migrate.PhaseCutOver, "run", "--cutover")
	tagging := h.old.backfill(h.t, h.db.URL, "tag", "add", ownerRule, "--batch-size", "20", "--max-rate", "20")
	left := h.kill(tagging, "dcb.late_tags")
	pgtest.Equal(h.t, left.Rules, []migrate.Rule{{Rule: ownerRule}})

	h.succeeds(func() *process { return backfill(h.t, h.db.URL, "tag", "add", ownerRule) })
}

func TestTodaysCommandEndsTheLastReleasesMigration(t *testing.T) {
	for name, c := range map[string]struct {
		untilCutOver func(handover)
		history      int
	}{
		"partly copied":                  {untilCutOver: handover.partlyCopied},
		"partly copied, without indexes": {untilCutOver: handover.partlyCopied, history: largeCopy},
		"copied":                         {untilCutOver: handover.copied},
		"cut over with a view":           {untilCutOver: handover.behindAView},
		"cut over with a fence":          {untilCutOver: handover.behindAFence},
		"rolled back":                    {untilCutOver: handover.rolledBack},
		"partly tagged":                  {untilCutOver: handover.partlyTagged},
	} {
		t.Run(name, func(t *testing.T) {
			db, history := pgtest.New(t), cmp.Or(c.history, 1000)
			db.Exec(fixture.Ledger(history))
			h := handover{t, db, lastRelease(t), newTraffic(t, db)}
			c.untilCutOver(h)

			pgtest.Equal(t, db.Int(installedVersion), schema.Latest)
			log := logtest.Open(t, db.Pool)
			h.traffic.join(log)
			h.traffic.progresses("legacy", "facade", "dcb")
			h.traffic.audit(log, history)
			h.verify()
			// Reading by tag goes through the index, which the audit does not.
			tagged := pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"owner:o1"}}}))
			pgtest.Equal(t, int64(len(tagged)), db.Int(`SELECT count(*) FROM ledger WHERE payload->>'owner' = 'o1'`))
			sameIndexesAsANewLog(t, db)

			h.now(migrate.PhaseRolledBack, "rollback")
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM ledger`), int64(history+len(h.traffic.acknowledged)))
		})
	}
}

// sameIndexesAsANewLog catches a copy that put off its indexes under one schema, and built them under another.
func sameIndexesAsANewLog(t *testing.T, db *pgtest.DB) {
	t.Helper()
	const indexes = `
		SELECT string_agg(indexdef, E'\n' ORDER BY indexname) FROM pg_indexes
		WHERE schemaname = 'dcb' AND NOT starts_with(indexname, 'legacy_')`
	fresh, _ := logtest.New(t)
	pgtest.Equal(t, db.Text(indexes), fresh.Text(indexes))
}
