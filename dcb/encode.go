package dcb

// message is a group of requests as the SQL function append_group takes it: a request_group, and all the payloads in
// a row. It is written by hand because each round waits for it.
type message struct {
	composite
	payloads []byte

	streams []string
	indexOf map[string]int
	// items counts the conditions' items.
	items int
}

func encode(group []*ticket, asJSON bool) *message {
	m, idsSeen := &message{composite: composite{asJSON: asJSON}, indexOf: map[string]int{}}, false
	m.record(4, func() {
		array(m.field("appends"), group, func(t *ticket) {
			m.record(3, func() { m.request(t.request) })
			idsSeen = idsSeen || t.ownIDs || t.lost != nil
		})
		array(m.field("streams"), m.streams, m.text)
		m.field("ids_seen").boolean(idsSeen)
		m.field("conditional").boolean(m.items > 0)
	})
	return m
}

func (m *message) size() int { return len(m.bytes) + len(m.payloads) }

func (m *message) request(r *request) {
	at := len(m.payloads) + 1
	if len(m.payloads) == 0 {
		// A large request goes alone, and is not copied. The request has no spare capacity to append into.
		m.payloads = r.payloads
	} else {
		m.payloads = append(m.payloads, r.payloads...)
	}
	size := len(r.events)
	array(m.field("events"), r.events, func(e Event) {
		m.record(12, func() { m.event(e, at, size) })
		at, size = at+len(e.Data)+len(e.Metadata), 0
	})
	if m.optional("expected", len(r.expected) > 0) {
		array(&m.composite, r.expected, m.expectation)
	}
	if m.items += len(r.items); m.optional("items", len(r.items) > 0) {
		array(&m.composite, r.items, m.item)
	}
}

func (m *message) expectation(want TagVersion) {
	m.record(2, func() {
		m.field("stream").integer(m.stream(want.Tag))
		m.field("version").bigint(want.Version)
	})
}

func (m *message) item(item conditionItem) {
	m.record(3, func() {
		array(m.field("types"), item.Types, m.text)
		array(m.field("tags"), item.Tags, m.text)
		m.field("after").bigint(int64(item.after))
	})
}

func (m *message) event(e Event, at, appendSize int) {
	m.field("id").uuid(e.ID)
	m.field("type").text(e.Type)
	array(m.field("tags"), e.Tags, m.text)
	streams := 0
	for streams < len(e.Tags) && isStream(e.Tags[streams]) {
		streams++
	}
	array(m.field("streams"), e.Tags[:streams], func(tag string) { m.integer(m.stream(tag)) })
	if m.optional("occurred_at", !e.OccurredAt.IsZero()) {
		m.time(e.OccurredAt)
	}
	m.number("data_at", at, e.Data != nil)
	m.number("data_size", len(e.Data), e.Data != nil)
	m.number("metadata_at", at+len(e.Data), e.Metadata != nil)
	m.number("metadata_size", len(e.Metadata), e.Metadata != nil)
	m.number("append_size", appendSize, appendSize > 0)
	m.optional("position", false)
	m.optional("versions", false)
}

func (m *message) number(name string, n int, present bool) {
	if m.optional(name, present) {
		m.integer(n)
	}
}

// stream returns a stream's index in the group, counted from 1.
func (m *message) stream(tag string) int {
	if m.indexOf[tag] == 0 {
		m.streams = append(m.streams, tag)
		m.indexOf[tag] = len(m.streams)
	}
	return m.indexOf[tag]
}
