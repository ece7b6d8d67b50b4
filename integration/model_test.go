package integration_test

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

// model is the plainest log that keeps the guarantees: a slice, searched from end to end.
type model struct {
	firstVersion int64
	events       []dcb.Recorded
}

func matches(query dcb.Query, e dcb.Event) bool {
	return slices.ContainsFunc(query, func(item dcb.Item) bool {
		lacks := func(tag string) bool { return !slices.Contains(e.Tags, tag) }
		return (len(item.Types) == 0 || slices.Contains(item.Types, e.Type)) && !slices.ContainsFunc(item.Tags, lacks)
	})
}

func (m *model) head() dcb.Position { return dcb.Position(len(m.events)) }

func (m *model) read(query dcb.Query, after dcb.Position) (found []dcb.Recorded) {
	for _, e := range m.events {
		if e.Position > after && matches(query, e.Event) {
			found = append(found, e)
		}
	}
	return found
}

func (m *model) allows(conditions []dcb.Condition) bool {
	return !slices.ContainsFunc(conditions, func(c dcb.Condition) bool {
		return c.After > m.head() || len(m.read(c.FailIfMatch, c.After)) > 0
	})
}

func (m *model) stream(id string) (found []streams.Recorded) {
	for i, e := range m.read(dcb.Query{{Tags: []string{"stream:" + id}}}, 0) {
		found = append(found, streams.Recorded{Recorded: e, StreamID: id, Version: m.firstVersion + int64(i)})
	}
	return found
}

func (m *model) version(id string) int64 { return m.firstVersion + int64(len(m.stream(id))) - 1 }

func (m *model) isAt(id string, expected int64) bool {
	switch expected {
	case streams.Any:
		return true
	case streams.NoStream:
		return len(m.stream(id)) == 0
	case streams.StreamExists:
		return len(m.stream(id)) > 0
	}
	return m.version(id) == expected
}

func (m *model) append(e dcb.Event) {
	recorded := dcb.Recorded{Event: e, Position: m.head() + 1}
	for i, tag := range e.Tags {
		if id, ok := strings.CutPrefix(tag, "stream:"); ok && slices.Index(e.Tags, tag) == i {
			recorded.Versions = append(recorded.Versions, dcb.TagVersion{Tag: tag, Version: m.version(id) + 1})
		}
	}
	recorded.Tags = slices.Compact(slices.Sorted(slices.Values(e.Tags)))
	m.events = append(m.events, recorded)
}
