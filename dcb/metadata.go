package dcb

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tributary/tributary/internal/limits"
)

// WithMetadata adds entries from the context, such as correlation and trace ids, to the metadata of every event
// that the Store appends. The hook is called once for each append, with its caller's context, and concurrently.
//
// Metadata becomes a JSON object, in which an event's own keys win. The append fails with [ErrInvalid] if there
// are entries to add to metadata that is no JSON object, or if they take it past a limit.
func WithMetadata(hook func(ctx context.Context) map[string]string) Option {
	return func(c *config) { c.metadata = hook }
}

// withMetadata returns the events with the hook's entries. It leaves the caller's as they are.
func (c *config) withMetadata(ctx context.Context, events []Event) ([]Event, error) {
	if c.metadata == nil {
		return events, nil
	}
	entries, err := encodeEntries(c.metadata(ctx))
	if err != nil || len(entries) == 0 {
		return events, err
	}
	events, size := slices.Clone(events), 0
	for i := range events {
		if events[i].Metadata, err = addEntries(events[i].Metadata, entries); err != nil {
			return nil, fmt.Errorf("event %d: %w", i, err)
		}
		// The request measures it all later. This keeps a large entry from being copied without end first.
		if size += len(events[i].Metadata); size > limits.AppendBytes {
			return nil, limits.Exceeded(fmt.Sprintf("the metadata, up to event %d,", i), size, "bytes",
				limits.AppendBytes, "split the append, or add less with WithMetadata")
		}
	}
	return events, nil
}

// entry is a member of a JSON object.
type entry struct {
	key     string
	encoded []byte
}

func encodeEntries(values map[string]string) (entries []entry, _ error) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		// JSON would change the one, and jsonb refuses the other.
		if both := key + " " + values[key]; !utf8.ValidString(both) || strings.ContainsRune(both, 0) {
			return nil, fmt.Errorf("%w: the entry %.40q from WithMetadata holds NUL or invalid UTF-8; "+
				"encode binary values, for example in hex", ErrInvalid, key)
		}
		object, err := json.Marshal(map[string]string{key: values[key]})
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry{key, object[1 : len(object)-1]})
	}
	return entries, nil
}

// addEntries writes before the closing brace, so that the event's own members keep their bytes.
func addEntries(metadata []byte, entries []entry) ([]byte, error) {
	var own map[string]json.RawMessage
	if len(metadata) > 0 && json.Unmarshal(metadata, &own) != nil {
		return nil, fmt.Errorf("%w: its metadata is no JSON object, so WithMetadata cannot add to it; "+
			"make it one, or append through a Store without that option", ErrInvalid)
	}
	if own == nil {
		metadata = []byte(`{}`)
	}
	end := bytes.LastIndexByte(metadata, '}')
	merged, first := slices.Clone(metadata[:end]), len(own) == 0
	for _, e := range entries {
		if _, taken := own[e.key]; taken {
			continue
		}
		if !first {
			merged = append(merged, ',')
		}
		merged, first = append(merged, e.encoded...), false
	}
	return append(merged, metadata[end:]...), nil
}
