package decide_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

const className = "com.acme.UserCreatedEvent"

type registered struct{ Name string }

func (registered) EventType() string          { return "Registered" }
func (registered) FormerEventTypes() []string { return []string{className} }
func (e registered) EventTags() []string      { return []string{"name:" + e.Name} }

func register(name string) decide.Decision {
	taken := decide.Exists[registered]("name:" + name)
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		if taken.In(s) {
			return nil, errors.New("the name is taken")
		}
		return []decide.Event{registered{name}}, nil
	}, taken)
}

func ExampleExists() {
	_, log, drop := logtest.Scratch()
	defer drop()

	fmt.Println(decide.Run(context.Background(), log, register("ada")))
	fmt.Println(decide.Run(context.Background(), log, register("ada")))
	// Output:
	// 1 <nil>
	// 0 the name is taken
}

func ExampleRenamed() {
	// The type registered gives this class name in FormerEventTypes.
	migrated := dcb.Event{Type: "com.acme.UserCreatedEvent", Tags: []string{"name:ada"}}

	_, err := register("ada").Replay([]dcb.Recorded{{Event: migrated}})
	fmt.Println(err)
	fmt.Println(decide.Types[registered]())
	// Output:
	// the name is taken
	// [Registered com.acme.UserCreatedEvent] <nil>
}

func ExampleProjection_Initially() {
	credit := decide.Fold([]string{"account:a"},
		decide.On(func(left float64, e paid) float64 { return left - e.Cents }),
	).Initially(func() float64 { return 500 })

	payment, _ := decide.Encode(paid{"a", 30})
	_, err := decide.New(func(s *decide.State) ([]decide.Event, error) {
		fmt.Println(credit.In(s))
		return nil, nil
	}, credit).Replay([]dcb.Recorded{{Event: payment}})
	pgtest.Check(err)
	// Output: 470
}

type invoiced struct{ Number int }

func (invoiced) EventType() string   { return "Invoiced" }
func (invoiced) EventTags() []string { return nil }

func ExampleExecute() {
	_, log, drop := logtest.Scratch()
	defer drop()

	last := decide.Last[invoiced]().Initially(func() *invoiced { return &invoiced{Number: 1000} })
	issue := decide.New(func(s *decide.State) ([]decide.Event, error) {
		return []decide.Event{invoiced{last.In(s).Number + 1}}, nil
	}, last)

	for range 2 {
		result, err := decide.Execute(context.Background(), log, issue)
		pgtest.Check(err)
		invoices, err := decide.Appended[invoiced](result)
		pgtest.Check(err)
		fmt.Println("invoice", invoices[0].Number, "at position", result.Position)
	}
	// Output:
	// invoice 1001 at position 1
	// invoice 1002 at position 2
}
