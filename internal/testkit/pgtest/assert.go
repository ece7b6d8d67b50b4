package pgtest

import (
	"errors"
	"iter"
	"strings"

	"github.com/google/go-cmp/cmp"
)

// T is what the assertions need of *testing.T or *rapid.T.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Must fails the test on an error.
func Must(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Equal fails the test unless got and want are the same.
func Equal[V any](t T, got, want V, options ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, options...); diff != "" {
		t.Fatalf("mismatch (-want +got):\n%s", diff)
	}
}

// Fails fails the test unless err matches target, or is any error if target is nil, and holds each phrase.
func Fails(t T, err, target error, phrases ...string) {
	t.Helper()
	if err == nil || target != nil && !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v %q", err, target, phrases)
	}
	Contains(t, err.Error(), phrases...)
}

// Contains fails the test unless text holds each phrase.
func Contains(t T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Fatalf("%q is missing from:\n%s", phrase, text)
		}
	}
}

// Collect drains an iterator, and fails the test on an error.
func Collect[V any](t T, values iter.Seq2[V, error]) []V {
	t.Helper()
	var all []V
	for value, err := range values {
		Must(t, err)
		all = append(all, value)
	}
	return all
}
