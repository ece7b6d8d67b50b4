package suggest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// Streams whose ids have no category. Only their types tell what they are, and a rule tags all streams with a type.

// isRole reports whether most of the events that name another stream have a type which the named streams have too.
func (s *survey) isRole(f *field) bool {
	types := map[string]bool{}
	for _, r := range f.refers {
		maps.Copy(types, s.streams[r.stream])
	}
	var foreign, alike int
	for _, r := range f.refers {
		for _, i := range f.values[r.value] {
			if e := s.events[i]; e.stream != r.stream {
				foreign++
				if within(s.streams[e.stream], types) {
					alike++
				}
			}
		}
	}
	return alike*2 > foreign
}

// within reports whether a stream has some type, and at least half of its types are among some others.
func within(own, others map[string]bool) bool {
	n := 0
	for eventType := range own {
		if others[eventType] {
			n++
		}
	}
	return n > 0 && n*2 >= len(own)
}

// ownTypes gives the types of the named streams, each with whether all streams that have it are what the key says.
func (s *survey) ownTypes(e *entity, named map[string]bool) map[string]bool {
	var keyed, identifies bool
	for _, f := range e.fields {
		if !f.role && roleless(f.name.entity) == e.key {
			keyed, identifies = true, identifies || f.name.identifies
		}
	}
	telling := s.tellingTypes(e, named)
	own, told := maps.Clone(named), false
	for id, has := range s.streams {
		for eventType := range has {
			if telling[eventType] {
				own[id], told = true, true
			}
		}
	}
	types := s.typesOf(own)
	sure := map[string]bool{}
	for eventType := range types {
		var all, ours int
		shared := false
		for id, has := range s.streams {
			if !has[eventType] {
				continue
			}
			if all++; own[id] {
				ours++
			}
			for other := range has {
				shared = shared || !types[other]
			}
		}
		// With no such word, most of the streams must be named: a few may only play a part, as teachers among people.
		sure[eventType] = keyed && !shared && (told || identifies && ours*2 > all)
	}
	return sure
}

// tellingTypes say what their streams are: by name, as CourseDefined does, or by holding the stream's id under the key.
func (s *survey) tellingTypes(e *entity, named map[string]bool) map[string]bool {
	telling := map[string]bool{}
	for eventType := range s.typesOf(named) {
		telling[eventType] = strings.Contains("_"+keyFor(eventType)+"_", "_"+e.key+"_")
	}
	for _, f := range e.fields {
		for value, events := range f.values {
			for _, i := range events {
				if event := s.events[i]; !f.role && event.stream == value && f.name.entity == e.key {
					telling[event.eventType] = true
				}
			}
		}
	}
	return telling
}

func (s *survey) typesOf(streams map[string]bool) map[string]bool {
	types := map[string]bool{}
	for id := range streams {
		maps.Copy(types, s.streams[id])
	}
	return types
}

func (e *entity) warnOfUnsure(found *finding.List) {
	if len(e.unsure) == 0 {
		return
	}
	slices.Sort(e.unsure)
	found.Warn("own_stream_untagged",
		fmt.Sprintf("the values of %q name streams whose events of the types %q get no rule, "+
			"since the sample does not show that only a %[1]q has those", e.key, e.unsure[:min(len(e.unsure), 10)]),
		fmt.Sprintf("query stream:ID beside %s:ID; or if every stream with such a type is one, add %s",
			e.key, finding.ShellQuote("TYPE:"+e.key+"=$stream")))
}
