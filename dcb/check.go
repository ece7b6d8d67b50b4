package dcb

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/stream"
)

func overLimit(what string, got int, unit string, limit int, remedy string) error {
	return fmt.Errorf("%w: %s has %d %s, over the limit of %d; %s", ErrInvalid, what, got, unit, limit, remedy)
}

func checkEvent(e Event) error {
	const remedy = "store large content elsewhere and refer to it"
	switch year := e.OccurredAt.UTC().Year(); {
	case len(e.Data) > limits.PayloadBytes:
		return overLimit("its data", len(e.Data), "bytes", limits.PayloadBytes, remedy)
	case len(e.Metadata) > limits.PayloadBytes:
		return overLimit("its metadata", len(e.Metadata), "bytes", limits.PayloadBytes, remedy)
	case len(e.Tags) > limits.TagsPerEvent:
		return overLimit("it", len(e.Tags), "tags", limits.TagsPerEvent, "keep those that queries need")
	case year < limits.FirstYear || year > limits.LastYear:
		return fmt.Errorf("%w: it occurred in the year %d; give a time in the years %d to %d", ErrInvalid, year, limits.FirstYear, limits.LastYear)
	}
	if err := checkType(e.Type); err != nil {
		return err
	}
	return checkTags(e.Tags)
}

func checkType(eventType string) error { return checkText("type", eventType, limits.TypeBytes) }

func checkTags(tags []string) error {
	for _, tag := range tags {
		var err error
		if id, ok := strings.CutPrefix(tag, stream.Prefix); ok {
			err = checkText("stream id", id, limits.StreamIDBytes)
		} else {
			err = checkText("tag", tag, limits.TagBytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkStreamTag(tag string) error {
	if !isStream(tag) {
		return fmt.Errorf("%w: tag %.40q has no versions; use a tag that begins with %q", ErrInvalid, tag, stream.Prefix)
	}
	return checkTags([]string{tag})
}

func checkText(kind, text string, limit int) error {
	switch {
	case text == "":
		return fmt.Errorf("%w: the %s is empty; give one", ErrInvalid, kind)
	case len(text) > limit:
		return overLimit(fmt.Sprintf("%s %.40q...", kind, text), len(text), "bytes", limit, "shorten or hash it")
	case strings.ContainsRune(text, 0):
		return fmt.Errorf("%w: %s %q holds a NUL byte, which PostgreSQL's text cannot; remove or escape it", ErrInvalid, kind, text)
	case !utf8.ValidString(text):
		return fmt.Errorf("%w: %s %q is not valid UTF-8; encode binary values, for example in hex", ErrInvalid, kind, text)
	}
	return nil
}

func isStream(tag string) bool { return strings.HasPrefix(tag, stream.Prefix) }
