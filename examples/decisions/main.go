// Decisions runs the six problems that the DCB specification uses as examples, on a throwaway database.
// Each is in a file of its own.
package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/migrations"
)

func main() { pgserver.Main(tour) }

func tour(ctx context.Context, pool *pgxpool.Pool) error {
	if err := migrations.Up(ctx, pool); err != nil {
		return err
	}
	log, err := dcb.Open(ctx, pool)
	if err != nil {
		return err
	}
	now := time.Now()
	for _, step := range []struct {
		what     string
		decision decide.Decision
		refusal  error
	}{
		{"Define a course with one seat", defineCourse("go", 1), nil},
		{"Ada subscribes", subscribe("go", "ada"), nil},
		{"Bo subscribes", subscribe("go", "bo"), errFull},
		{"Add a seat", changeSeats("go", 2), nil},
		{"Bo subscribes", subscribe("go", "bo"), nil},
		{"Register ada", register("ada", now), nil},
		{"Register ADA", register("ADA", now), errUsernameTaken},
		{"Invoice Ada", issueInvoice("ada"), nil},
		{"Invoice Bo", issueInvoice("bo"), nil},
		{"Price tea at 300", setPrice("tea", 300), nil},
		{"Sell tea at 250", sell(map[string]int{"tea": 250}, now), errWrongPrice},
		{"Sell tea at 300", sell(map[string]int{"tea": 300}, now), nil},
		{"Send a sign-up code", beginSignUp("ada@example.com", "4711", now), nil},
		{"Confirm with it", confirmSignUp("ada@example.com", "4711", now), nil},
		{"Confirm with it again", confirmSignUp("ada@example.com", "4711", now), errCodeUsed},
		{"Send an order form", placeOrder("o1", "t1"), nil},
		{"Send it again", placeOrder("o2", "t1"), errSentTwice},
	} {
		position, err := decide.Run(ctx, log, step.decision)
		switch {
		case !errors.Is(err, step.refusal):
			return errors.Join(fmt.Errorf("%s: not the outcome expected", step.what), err)
		case err != nil:
			fmt.Printf("%-30s refused: %v\n", step.what, err)
		default:
			fmt.Printf("%-30s stored at position %d\n", step.what, position)
		}
	}
	return nil
}
