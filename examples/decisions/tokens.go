package main

import (
	"errors"
	"time"

	"github.com/tributary/tributary/decide"
)

// A sign-up is confirmed with the code that was sent to its address: once, and within the hour.

type (
	signUpBegun struct {
		Email, Code string
		Expires     time.Time
	}
	signUpConfirmed struct{ Email, Code string }
)

func (signUpBegun) EventType() string     { return "SignUpBegun" }
func (signUpConfirmed) EventType() string { return "SignUpConfirmed" }

func signUpTags(email, code string) []string { return []string{"email:" + email, "code:" + code} }

func (e signUpBegun) EventTags() []string     { return signUpTags(e.Email, e.Code) }
func (e signUpConfirmed) EventTags() []string { return signUpTags(e.Email, e.Code) }

var (
	errWrongCode   = errors.New("no such code was sent to this address")
	errCodeUsed    = errors.New("the code has been used")
	errCodeExpired = errors.New("the code has expired")
)

func beginSignUp(email, code string, now time.Time) decide.Decision {
	return decide.New(func(*decide.State) ([]decide.Event, error) {
		return []decide.Event{signUpBegun{email, code, now.Add(time.Hour)}}, nil
	})
}

func confirmSignUp(email, code string, now time.Time) decide.Decision {
	sent := decide.Last[signUpBegun](signUpTags(email, code)...)
	used := decide.Exists[signUpConfirmed](signUpTags(email, code)...)
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		switch {
		case sent.In(s) == nil:
			return nil, errWrongCode
		case used.In(s):
			return nil, errCodeUsed
		case now.After(sent.In(s).Expires):
			return nil, errCodeExpired
		}
		return []decide.Event{signUpConfirmed{email, code}}, nil
	}, sent, used)
}
