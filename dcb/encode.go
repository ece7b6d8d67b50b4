package dcb

import (
	"encoding/hex"
	"strconv"
)

// message is a group of requests as the SQL function append_group takes it: JSON in the shape of the type
// request_group, and all the payloads in a row. It is written by hand because each round waits for it.
type message struct {
	json, payloads []byte

	streams []string
	indexOf map[string]int
	// items counts the conditions' items.
	items int
}

func encode(group []*ticket) *message {
	m, idsSeen := &message{indexOf: map[string]int{}}, false
	m.text(`{"appends":`)
	list(m, group, func(t *ticket) {
		m.request(t.request)
		idsSeen = idsSeen || t.ownIDs || t.lost != nil
	})
	m.text(`,"streams":`)
	list(m, m.streams, m.quoted)
	m.text(`,"ids_seen":` + strconv.FormatBool(idsSeen) + `,"conditional":` + strconv.FormatBool(m.items > 0) + `}`)
	return m
}

func (m *message) size() int { return len(m.json) + len(m.payloads) }

func (m *message) request(r *request) {
	at := len(m.payloads) + 1
	if len(m.payloads) == 0 {
		// A large request goes alone, and is not copied. The request has no spare capacity to append into.
		m.payloads = r.payloads
	} else {
		m.payloads = append(m.payloads, r.payloads...)
	}
	m.text(`{"events":`)
	size := len(r.events)
	list(m, r.events, func(e Event) {
		m.event(e, at, size)
		at, size = at+len(e.Data)+len(e.Metadata), 0
	})
	if len(r.expected) > 0 {
		m.text(`,"expected":`)
		list(m, r.expected, func(want TagVersion) {
			m.number(`{"stream":`, int64(m.stream(want.Tag)))
			m.number(`,"version":`, want.Version)
			m.text(`}`)
		})
	}
	if m.items += len(r.items); len(r.items) > 0 {
		m.text(`,"items":`)
		list(m, r.items, func(item conditionItem) {
			m.number(`{"after":`, int64(item.after))
			m.text(`,"types":`)
			list(m, item.Types, m.quoted)
			m.text(`,"tags":`)
			list(m, item.Tags, m.quoted)
			m.text(`}`)
		})
	}
	m.text(`}`)
}

func (m *message) event(e Event, at, appendSize int) {
	m.text(`{"id":"`)
	m.json = hex.AppendEncode(m.json, e.ID[:])
	m.text(`","type":`)
	m.quoted(e.Type)
	m.text(`,"tags":`)
	list(m, e.Tags, m.quoted)
	streams := 0
	for streams < len(e.Tags) && isStream(e.Tags[streams]) {
		streams++
	}
	m.text(`,"streams":`)
	list(m, e.Tags[:streams], func(tag string) { m.number("", int64(m.stream(tag))) })
	if !e.OccurredAt.IsZero() {
		m.json = e.OccurredAt.UTC().AppendFormat(append(m.json, `,"occurred_at":"`...), `2006-01-02T15:04:05.000000Z`)
		m.text(`"`)
	}
	if appendSize > 0 {
		m.number(`,"append_size":`, int64(appendSize))
	}
	if e.Data != nil {
		m.number(`,"data_at":`, int64(at))
		m.number(`,"data_size":`, int64(len(e.Data)))
	}
	if e.Metadata != nil {
		m.number(`,"metadata_at":`, int64(at+len(e.Data)))
		m.number(`,"metadata_size":`, int64(len(e.Metadata)))
	}
	m.text(`}`)
}

// stream returns a stream's index in the group, counted from 1.
func (m *message) stream(tag string) int {
	if m.indexOf[tag] == 0 {
		m.streams = append(m.streams, tag)
		m.indexOf[tag] = len(m.streams)
	}
	return m.indexOf[tag]
}

func (m *message) text(s string) { m.json = append(m.json, s...) }

func (m *message) number(before string, n int64) {
	m.json = strconv.AppendInt(append(m.json, before...), n, 10)
}

// quoted escapes only what it must: a database that is not in UTF-8 may refuse other escapes.
func (m *message) quoted(s string) {
	m.text(`"`)
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			m.json = append(m.json, '\\', c)
		case c < ' ':
			m.json = hex.AppendEncode(append(m.json, `\u00`...), []byte{c})
		default:
			m.json = append(m.json, c)
		}
	}
	m.text(`"`)
}

func list[V any](m *message, values []V, write func(V)) {
	m.text(`[`)
	for i, value := range values {
		if i > 0 {
			m.text(`,`)
		}
		write(value)
	}
	m.text(`]`)
}
