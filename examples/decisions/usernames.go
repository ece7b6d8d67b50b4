package main

import (
	"errors"
	"strings"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/decide"
)

// A username belongs to one account, whatever its case. After it is given up, it rests for three days.

type (
	registered    struct{ Username string }
	accountClosed struct{ Username string }
	renamed       struct{ From, To string }
)

func (registered) EventType() string    { return "AccountRegistered" }
func (accountClosed) EventType() string { return "AccountClosed" }
func (renamed) EventType() string       { return "UsernameChanged" }

func usernameTag(name string) string { return "username:" + strings.ToLower(name) }

func (e registered) EventTags() []string    { return []string{usernameTag(e.Username)} }
func (e accountClosed) EventTags() []string { return []string{usernameTag(e.Username)} }
func (e renamed) EventTags() []string       { return []string{usernameTag(e.From), usernameTag(e.To)} }

var errUsernameTaken = errors.New("the username is taken")

func register(username string, now time.Time) decide.Decision {
	resting := func(since dcb.Recorded) bool { return now.Sub(since.OccurredAt) < 3*24*time.Hour }
	taken := decide.Fold([]string{usernameTag(username)},
		decide.On(func(bool, registered) bool { return true }),
		decide.OnRecorded(func(_ bool, _ accountClosed, r dcb.Recorded) bool { return resting(r) }),
		decide.OnRecorded(func(_ bool, e renamed, r dcb.Recorded) bool {
			return usernameTag(e.To) == usernameTag(username) || resting(r)
		})).LastOnly()

	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		if taken.In(s) {
			return nil, errUsernameTaken
		}
		return []decide.Event{registered{username}}, nil
	}, taken)
}
