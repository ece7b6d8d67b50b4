package migrate_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

const mask = `UPDATE ev SET data = data - 'email', metadata = NULL, actor = NULL, context = NULL WHERE stream_id = 'a';`

func TestLogFollowsAMaskInTheBridgedTable(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		before, after func(span)
	}{
		"at once": {func(span) {}, func(s span) { pgtest.Equal(s.t, s.strays(), [3]int64{}) }},
		"after a rollback": {
			func(s span) { s.do(migrate.Rollback) },
			func(s span) { said(s.t, s.do(migrate.Run), "followed") },
		},
		"triggers were off": {
			func(s span) { s.Exec(`ALTER TABLE ev DISABLE TRIGGER ALL`) },
			func(s span) { said(s.t, s.do(migrate.Bridge), "followed") },
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bridged(t, people, byEmail)
			s.appendAdas()
			s.Exec(adasRow("a", 5))
			before := layout(t, s.store)
			test.before(s)
			s.Exec(mask)
			test.after(s)
			s.staysErased(ada, migrate.Verify, migrate.Bridge, migrate.Cutover, migrate.Rollback)
			pgtest.Equal(t, layout(t, s.store), before)
			pgtest.Equal(t, logtest.All(t, s.log)[3].Tags, []string{"course:c1", "stream:a"})
			pgtest.Equal(t, s.Text(`SELECT string_agg(concat(who, positions, retagged), ' ') FROM dcb.redactions`),
				"{1,4,5}{}")
		})
	}
}

func TestLogFollowsAMaskOfALateRowAndOfOneWithAnotherType(t *testing.T) {
	t.Parallel()
	s := bridged(t, people, byEmail)
	s.Exec(adasRow("a", 4))
	s.strays()
	s.Exec(adasRow("a", 3))
	s.strays()
	s.Exec(mask + `UPDATE ev SET event_type = 'Masked' WHERE id = 1`)
	pgtest.Equal(t, s.strays(), [3]int64{0, 1, 0})
	pgtest.Equal(t, traces(s.DB, ada), "")
	pgtest.Equal(t, logtest.All(t, s.log)[0].Type, "Joined")
}

func TestUpdateThatAddsAValueCountsInConditionsFromThenOn(t *testing.T) {
	t.Parallel()
	s := bridged(t, people, byEmail)
	s.Exec(`UPDATE ev SET data = '{"email": "new@example.org"}' WHERE id = 1`)
	claim := func(email string, after dcb.Position) error {
		_, err := s.log.Append(t.Context(), logtest.Events("Claimed"),
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{"email:" + email}}}, After: after})
		return err
	}
	pgtest.Fails(t, claim("new@example.org", 0), dcb.ErrConflict)
	// The event stands where it did, so a decision that has read past it does not meet it.
	pgtest.Must(t, claim("new@example.org", 1))
	pgtest.Must(t, claim(ada, 0))
	pgtest.Contains(t, said(t, s.status(), "retagged"), "position 1")
	s.verifies()
}

func TestLogKeepsWhatAnUpdateDoesNotTouch(t *testing.T) {
	t.Parallel()
	s := bridged(t, bridgeTable, migrate.Config{})
	event := adasEvent()
	event.Metadata = []byte(`{"trace": 1}`)
	_, err := s.store.AppendToStream(t.Context(), "a", 1, event)
	pgtest.Must(t, err)
	before := logtest.All(t, s.log)

	// Neither another type nor a new row in an old one's place is a mask.
	s.Exec(`UPDATE ev SET event_type = 'Other' WHERE id = 3; DELETE FROM ev WHERE id = 2`)
	s.strays()
	s.Exec(`INSERT INTO ev VALUES (2, 'b', 1, 'Old', '1'); UPDATE ev SET data = '2' WHERE id = 2`)
	pgtest.Equal(t, logtest.All(t, s.log), before)

	s.Exec(`UPDATE ev SET event_type = 'Wrote', data = '{}' WHERE id = 3`)
	before[2].Data = []byte(`{}`)
	pgtest.Equal(t, logtest.All(t, s.log), before)
}
