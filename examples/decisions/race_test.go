package main

import (
	"errors"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestTour(t *testing.T) { pgtest.Must(t, tour(t.Context(), pgtest.New(t).Pool)) }

const racers = 16

// race runs a decision for each racer, over two stores, and returns how many passed. The rest must be refused so.
func race(t *testing.T, db *pgtest.DB, refusal error, decision func(racer string) decide.Decision) (passed int) {
	t.Helper()
	logs := []*dcb.Store{logtest.Open(t, db.Pool), logtest.Open(t, db.NewPool())}
	for _, err := range logtest.Race(racers, func(i int) error {
		// Each conflict means that another racer has finished.
		_, err := decide.Run(t.Context(), logs[i%2], decision(fmt.Sprint(i)), decide.WithAttempts(racers))
		return err
	}) {
		if err == nil {
			passed++
		} else if !errors.Is(err, refusal) {
			t.Fatal(err)
		}
	}
	return passed
}

func TestRacingForSeatsAndCourses(t *testing.T) {
	db, _ := logtest.New(t)
	pgtest.Equal(t, race(t, db, errCourseExists, func(string) decide.Decision { return defineCourse("go", 3) }), 1)
	pgtest.Equal(t, race(t, db, errFull, func(student string) decide.Decision { return subscribe("go", student) }), 3)
	pgtest.Equal(t, race(t, db, nil, func(course string) decide.Decision { return defineCourse(course, 1) }), racers)
	pgtest.Equal(t, race(t, db, errTooMany, func(course string) decide.Decision { return subscribe(course, "ada") }), 5)
}

func TestRacingForWhatOnlyOneCanHave(t *testing.T) {
	db, log := logtest.New(t)
	_, err := decide.Run(t.Context(), log, beginSignUp("a@example.com", "1", now))
	pgtest.Must(t, err)
	pgtest.Equal(t, race(t, db, errUsernameTaken, func(string) decide.Decision { return register("ada", now) }), 1)
	confirm := func(string) decide.Decision { return confirmSignUp("a@example.com", "1", now) }
	pgtest.Equal(t, race(t, db, errCodeUsed, confirm), 1)
	pgtest.Equal(t, race(t, db, errSentTwice, func(order string) decide.Decision { return placeOrder(order, "t") }), 1)
}

func TestRacingForInvoiceNumbers(t *testing.T) {
	db, log := logtest.New(t)
	pgtest.Equal(t, race(t, db, nil, issueInvoice), racers)
	for i, stored := range logtest.All(t, log) {
		invoice, err := decide.Decode[invoiceIssued](stored)
		pgtest.Must(t, err)
		pgtest.Equal(t, invoice.Number, i+1)
	}
}

func TestRacingSalesAgainstPriceChanges(t *testing.T) {
	db, log := logtest.New(t)
	_, err := decide.Run(t.Context(), log, setPrice("tea", 100))
	pgtest.Must(t, err)
	// An hour on, no grace is left, so a sale must never stand after the change.
	passed := race(t, db, errWrongPrice, func(racer string) decide.Decision {
		if racer == "7" {
			return setPrice("tea", 200)
		}
		return sell(map[string]int{"tea": 100}, time.Now().Add(time.Hour))
	})
	all := logtest.All(t, log)
	pgtest.Equal(t, len(all), 1+passed)
	pgtest.Equal(t, string(all[passed].Data), `{"Product":"tea","Cents":200}`)
}
