package decide_test

import (
	"fmt"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/decide/decidetest"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// byPointer has its former names on a pointer receiver, with a repeat and its own among them.
type byPointer struct{ Name string }

func (byPointer) EventType() string           { return "Claimed" }
func (byPointer) EventTags() []string         { return nil }
func (*byPointer) FormerEventTypes() []string { return []string{className, "Claimed", className} }

type nameless struct{ paid }

func (nameless) FormerEventTypes() []string { return []string{""} }

func underFormerName(name string) decide.Event {
	return decide.Envelope{Event: registered{name}, Type: className}
}

func TestEveryProjectionTakesFormerNames(t *testing.T) {
	_, log := logtest.New(t)
	run(t, log, emit(registered{"bo"}, underFormerName("ada")))
	pgtest.Equal(t, logtest.All(t, log)[1].Type, className)
	exists, count, last := decide.Exists[registered]("name:ada"), decide.Count[registered](), decide.Last[registered]()
	pointed := decide.Count[byPointer]()
	names := decide.Fold(nil,
		decide.On(func(all string, e registered) string { return all + e.Name }),
		decide.On(func(string, paid) string { return "paid" }))
	var saw []string
	d := decide.New(func(s *decide.State) ([]decide.Event, error) {
		saw = append(saw, fmt.Sprintln(exists.In(s), count.In(s), last.In(s).Name, pointed.In(s), names.In(s)))
		return nil, nil
	}, exists, count, last, pointed, names)
	run(t, log, d)
	decidetest.Given(t, registered{"bo"}, underFormerName("ada")).When(d).Then()
	pgtest.Equal(t, saw, []string{"true 2 ada 1 boada\n", "true 2 ada 1 boada\n"})

	got, err := decide.Decode[registered](logtest.All(t, log)[1])
	pgtest.Must(t, err)
	pgtest.Equal(t, got, registered{"ada"})
	types, err := decide.Types[byPointer]()
	pgtest.Must(t, err)
	pgtest.Equal(t, types, []string{"Claimed", className})
}

func TestFormerNameConflicts(t *testing.T) {
	_, log := logtest.New(t)
	for _, p := range []decide.Input{
		decide.Exists[registered](), decide.Count[registered](), decide.Last[registered](),
	} {
		_, err := decide.Run(t.Context(), log, decide.New(func(*decide.State) ([]decide.Event, error) {
			run(t, log, emit(underFormerName("cy")))
			return []decide.Event{paid{}}, nil
		}, p), decide.WithAttempts(1))
		pgtest.Fails(t, err, dcb.ErrConflict)
	}
}

func TestMistakenNames(t *testing.T) {
	nothing := func(*decide.State) ([]decide.Event, error) { return nil, nil }
	for cause, d := range map[string]decide.Decision{
		`two handlers for "` + className: decide.New(nothing, decide.Fold(nil,
			decide.On(func(int, registered) int { return 0 }), decide.On(func(int, byPointer) int { return 0 }))),
		"the type is empty":       decide.New(nothing, decide.Exists[nameless]()),
		"add it to FormerEvent":   emit(decide.Envelope{Event: registered{"ada"}, Type: "Typo"}),
		"an event is nil":         emit(decide.Envelope{Type: className}),
		"give Initially a functi": decide.New(nothing, balance("a").Initially(nil)),
	} {
		_, err := d.Replay(nil)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
	_, err := decide.Types[nameless]()
	pgtest.Fails(t, err, dcb.ErrInvalid)
	_, err = decide.Types[*paid]()
	pgtest.Fails(t, err, dcb.ErrInvalid)
}
