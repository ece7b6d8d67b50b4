package dcb

import (
	"fmt"
	"strings"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/stream"
)

func checkEvent(e Event) error {
	const remedy = "store large content elsewhere and refer to it"
	switch year := e.OccurredAt.UTC().Year(); {
	case len(e.Data) > limits.PayloadBytes:
		return limits.Exceeded("its data", len(e.Data), "bytes", limits.PayloadBytes, remedy)
	case len(e.Metadata) > limits.PayloadBytes:
		return limits.Exceeded("its metadata", len(e.Metadata), "bytes", limits.PayloadBytes, remedy)
	case len(e.Tags) > limits.TagsPerEvent:
		return limits.Exceeded("it", len(e.Tags), "tags", limits.TagsPerEvent, "keep those that queries need")
	case year < limits.FirstYear || year > limits.LastYear:
		return fmt.Errorf("%w: it occurred in the year %d; give a time in the years %d to %d",
			ErrInvalid, year, limits.FirstYear, limits.LastYear)
	}
	return limits.CheckNames([]string{e.Type}, e.Tags)
}

func checkStreamTag(tag string) error {
	if !isStream(tag) {
		return fmt.Errorf("%w: tag %.40q has no versions; use a tag that begins with %q",
			ErrInvalid, tag, stream.Prefix)
	}
	return limits.CheckNames(nil, []string{tag})
}

func isStream(tag string) bool { return strings.HasPrefix(tag, stream.Prefix) }
