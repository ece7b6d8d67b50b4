package decidetest_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/decide/decidetest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

type counted struct{ N int }

func (counted) EventType() string   { return "Counted" }
func (counted) EventTags() []string { return []string{"counter"} }

var (
	errEnough = errors.New("enough")
	count     = decide.Count[counted]("counter")
	twoMore   = decide.New(func(s *decide.State) ([]decide.Event, error) {
		if count.In(s) > 0 {
			return nil, errEnough
		}
		return []decide.Event{counted{1}, counted{2}}, nil
	}, count)
)

// spy is a test that records its failures.
type spy struct {
	testing.TB
	report  string
	cleanup func()
}

func (s *spy) Errorf(format string, args ...any) { s.report += fmt.Sprintf(format, args...) }
func (s *spy) Cleanup(f func())                  { s.cleanup = f }

func TestFailuresAreReadable(t *testing.T) {
	fresh := func(s *spy) *decidetest.Outcome { return decidetest.Given(s).When(twoMore) }
	spent := func(s *spy) *decidetest.Outcome { return decidetest.Given(s, counted{}).When(twoMore) }
	for want, test := range map[string]func(*spy){
		``: func(s *spy) {
			fresh(s).Then(counted{1}, counted{2})
			spent(s).ThenError(errEnough)
		},
		`the decision gave other events (-want +got):
  Counted {"N":1} tags=["counter"]
- Counted {"N":3} tags=["counter"] metadata=m
+ Counted {"N":2} tags=["counter"] metadata=
- Counted {"N":4} tags=["counter"]
`: func(s *spy) {
			fresh(s).Then(counted{1}, decide.Envelope{Event: counted{3}, Metadata: []byte("m")}, counted{4})
		},
		`want the error: enough
but the decision gave 2 events:
+ Counted {"N":1} tags=["counter"]
+ Counted {"N":2} tags=["counter"]
`: func(s *spy) { fresh(s).ThenError(errEnough) },
		"the decision failed: enough\nwant:\n": func(s *spy) { spent(s).Then() },
		"want the error: other\n got the error: enough": func(s *spy) {
			spent(s).ThenError(errors.New("other"))
		},
		"When has no Then or ThenError, so nothing was checked": func(s *spy) { fresh(s) },
	} {
		s := &spy{TB: t}
		test(s)
		s.cleanup()
		pgtest.Equal(t, s.report, want)
	}
}

func TestFoldsSeeEventsAsALogWouldGiveThem(t *testing.T) {
	inStream := decide.Envelope{Event: counted{}, Tags: []string{"stream:s", "counter"}}
	last := decide.Fold(nil, decide.OnRecorded(func(_ string, _ counted, r dcb.Recorded) string {
		return fmt.Sprint(r.Position, r.Tags, r.Versions)
	}))
	decidetest.Given(t, inStream, inStream).When(decide.New(func(s *decide.State) ([]decide.Event, error) {
		pgtest.Equal(t, last.In(s), "2 [counter stream:s] [{stream:s 1}]")
		return nil, nil
	}, last)).Then()
}
