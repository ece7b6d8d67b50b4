package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/decide/decidetest"
)

var now = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func ago(d time.Duration, event decide.Event) decide.Event {
	return decide.Envelope{Event: event, OccurredAt: now.Add(-d)}
}

func TestCourseRules(t *testing.T) {
	decidetest.Given(t).When(defineCourse("go", 1)).Then(courseDefined{"go", 1})
	decidetest.Given(t).When(subscribe("go", "ada")).ThenError(errNoCourse)
	decidetest.Given(t).When(changeSeats("go", 2)).ThenError(errNoCourse)

	full := decidetest.Given(t, courseDefined{"go", 1}, subscribed{"go", "ada"})
	full.When(defineCourse("go", 9)).ThenError(errCourseExists)
	full.When(subscribe("go", "ada")).ThenError(errSubscribed)
	full.When(subscribe("go", "bo")).ThenError(errFull)
	decidetest.Given(t, courseDefined{"go", 1}, subscribed{"go", "ada"}, seatsChanged{"go", 2}).
		When(subscribe("go", "bo")).Then(subscribed{"go", "bo"})

	busy := []decide.Event{courseDefined{"go", 9}}
	for i := range 5 {
		busy = append(busy, subscribed{fmt.Sprint(i), "ada"})
	}
	decidetest.Given(t, busy...).When(subscribe("go", "ada")).ThenError(errTooMany)
}

func TestUsernameRules(t *testing.T) {
	const day = 24 * time.Hour
	decidetest.Given(t, registered{"Ada"}).When(register("ada", now)).ThenError(errUsernameTaken)
	decidetest.Given(t, registered{"ada"}, ago(2*day, accountClosed{"ada"})).
		When(register("ada", now)).ThenError(errUsernameTaken)
	decidetest.Given(t, registered{"ada"}, ago(4*day, accountClosed{"ada"})).
		When(register("ada", now)).Then(registered{"ada"})

	moved := decidetest.Given(t, registered{"ada"}, ago(4*day, renamed{"ada", "countess"}))
	moved.When(register("ada", now)).Then(registered{"ada"})
	moved.When(register("countess", now)).ThenError(errUsernameTaken)
}

func TestInvoiceRules(t *testing.T) {
	decidetest.Given(t).When(issueInvoice("ada")).Then(invoiceIssued{1, "ada"})
	decidetest.Given(t, invoiceIssued{1, "ada"}, invoiceIssued{2, "bo"}).
		When(issueInvoice("ada")).Then(invoiceIssued{3, "ada"})
}

func TestPriceRules(t *testing.T) {
	shop := decidetest.Given(t,
		ago(time.Hour, priceSet{"tea", 100}),
		ago(11*time.Minute, priceSet{"tea", 200}),
		ago(9*time.Minute, priceSet{"tea", 300}),
		ago(time.Hour, priceSet{"jam", 500}))
	for _, cart := range []map[string]int{{"tea": 200}, {"tea": 300, "jam": 500}} {
		shop.When(sell(cart, now)).Then(cartSold{cart})
	}
	for _, cart := range []map[string]int{{"tea": 100}, {"tea": 300, "jam": 300}, {"gin": 0}} {
		shop.When(sell(cart, now)).ThenError(errWrongPrice)
	}
}

func TestSignUpRules(t *testing.T) {
	sent := signUpBegun{"a@example.com", "1", now}
	decidetest.Given(t, sent).When(confirmSignUp("a@example.com", "1", now)).Then(signUpConfirmed{"a@example.com", "1"})
	decidetest.Given(t, sent).When(confirmSignUp("b@example.com", "1", now)).ThenError(errWrongCode)
	decidetest.Given(t, sent).When(confirmSignUp("a@example.com", "1", now.Add(time.Second))).ThenError(errCodeExpired)
	decidetest.Given(t, sent, signUpConfirmed{"a@example.com", "1"}).
		When(confirmSignUp("a@example.com", "1", now)).ThenError(errCodeUsed)
}

func TestOrderRules(t *testing.T) {
	placed := decidetest.Given(t, orderPlaced{"o1", "t1"})
	placed.When(placeOrder("o2", "t1")).ThenError(errSentTwice)
	placed.When(placeOrder("o2", "t2")).Then(orderPlaced{"o2", "t2"})
}
