package limits

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tributary/tributary/internal/stream"
)

// ErrInvalid is dcb.ErrInvalid.
var ErrInvalid = errors.New("invalid input")

// Exceeded returns the error for something that is past a limit.
func Exceeded(what string, got int, unit string, limit int, remedy string) error {
	return fmt.Errorf("%w: %s has %d %s, over the limit of %d; %s", ErrInvalid, what, got, unit, limit, remedy)
}

// CheckNames refuses event types and tags that the log cannot store.
func CheckNames(types, tags []string) error {
	for _, eventType := range types {
		if err := checkText("type", eventType, TypeBytes); err != nil {
			return err
		}
		if eventType == stream.LinkType {
			return fmt.Errorf("%w: the type %q is the log's own; use another", ErrInvalid, eventType)
		}
	}
	for _, tag := range tags {
		var err error
		if id, ok := strings.CutPrefix(tag, stream.Prefix); ok {
			err = checkText("stream id", id, StreamIDBytes)
		} else {
			err = checkText("tag", tag, TagBytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkText(kind, text string, limit int) error {
	switch {
	case text == "":
		return fmt.Errorf("%w: the %s is empty; give one", ErrInvalid, kind)
	case len(text) > limit:
		return Exceeded(fmt.Sprintf("%s %.40q...", kind, text), len(text), "bytes", limit, "shorten or hash it")
	case strings.ContainsRune(text, 0):
		return fmt.Errorf("%w: %s %q holds a NUL byte, which PostgreSQL's text cannot; remove or escape it",
			ErrInvalid, kind, text)
	case !utf8.ValidString(text):
		return fmt.Errorf("%w: %s %q is not valid UTF-8; encode binary values, for example in hex",
			ErrInvalid, kind, text)
	}
	return nil
}
