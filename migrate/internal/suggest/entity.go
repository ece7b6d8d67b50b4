package suggest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// entity is one kind of thing, with all the places that identify it.
type entity struct {
	key    string
	fields []*field
	// unsure are types in the streams that its values name, which get no rule since other things may have them too.
	unsure []string
}

// reference is a value that is a stream's id, whole or after its category.
type reference struct{ value, stream string }

// entities groups the fields, and keeps the groups that tie streams together.
func (s *survey) entities(fields []*field) (all []*entity) {
	for _, f := range fields {
		f.refers = s.references(f)
		f.role = s.isRole(f)
		if !f.name.identifies && len(f.refers) == 0 && !f.mostly(looksMade) {
			continue
		}
		joined := &entity{}
		all = slices.DeleteFunc(all, func(e *entity) bool {
			same := slices.ContainsFunc(e.fields, func(other *field) bool { return alike(f, other) })
			if same {
				joined.fields = append(joined.fields, e.fields...)
			}
			return same
		})
		joined.fields = append(joined.fields, f)
		all = append(all, joined)
	}
	all = slices.DeleteFunc(all, func(e *entity) bool { return !s.ties(e) })
	slices.SortStableFunc(all, func(a, b *entity) int { return b.size() - a.size() })
	taken := map[string]bool{"stream": true}
	for _, e := range all {
		name := e.name()
		e.key = name
		for n := 2; taken[e.key]; n++ {
			e.key = fmt.Sprint(name, n)
		}
		taken[e.key] = true
		s.addOwnStreams(e)
	}
	return all
}

func (e *entity) size() (n int) {
	for _, f := range e.fields {
		n += f.fits
	}
	return n
}

// references finds the streams that a field's values name, if enough of them do, and some in another stream's event.
func (s *survey) references(f *field) (best []reference) {
	byKind, probed := map[string][]reference{}, f.probed()
	for _, value := range probed {
		if s.streams[value] != nil {
			byKind[""] = append(byKind[""], reference{value, value})
		}
		for _, stream := range s.byEntity[value] {
			category, _ := split(stream)
			byKind[category] = append(byKind[category], reference{value, stream})
		}
	}
	// Any number may be some stream's. So the name must agree, or else say that the field is an id of a stream.
	numbers := f.mostly(integer.MatchString)
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		agrees := kind != "" && strings.HasSuffix("_"+f.name.entity, "_"+keyFor(kind))
		if len(byKind[kind])*4 >= len(probed) && (agrees || !numbers && len(byKind[kind]) > len(best)) {
			if best = byKind[kind]; agrees {
				break
			}
		}
	}
	foreign := func(r reference) bool {
		return slices.ContainsFunc(f.values[r.value], func(i int) bool { return s.events[i].stream != r.stream })
	}
	if !slices.ContainsFunc(best, foreign) {
		return nil
	}
	return best
}

// category is that of the streams which the field names, if they all have one.
func (f *field) category() (category string) {
	for i, r := range f.refers {
		next, _ := split(r.stream)
		if i > 0 && next != category {
			return ""
		}
		category = next
	}
	return category
}

// alike reports whether two fields identify the same kind of thing: by their names, their streams or their values.
func alike(a, b *field) bool {
	if a.name.entity != "" && a.name.entity == b.name.entity {
		return true
	}
	if a.category() != "" && b.category() != "" {
		return a.category() == b.category() && a.refers[0].whole() == b.refers[0].whole()
	}
	if len(a.values) > len(b.values) {
		a, b = b, a
	}
	// Numbers of different things overlap too.
	if a.mostly(integer.MatchString) {
		return a.name.entity != "" && b.name.entity != "" && (strings.HasSuffix(a.name.entity, "_"+b.name.entity) ||
			strings.HasSuffix(b.name.entity, "_"+a.name.entity) || roleless(a.name.entity) == roleless(b.name.entity))
	}
	shared := 0
	for value := range a.values {
		if b.values[value] != nil {
			shared++
		}
	}
	// A sample shows few of the values that two fields share, but one UUID in both is no accident.
	return shared*2 >= len(a.values) || shared > 1 && a.mostly(func(value string) bool { return len(value) >= 16 })
}

func (r reference) whole() bool { return r.value == r.stream }

// roleless leaves out the part that a thing plays, as in "from_account".
func roleless(entity string) string {
	role, rest, ok := strings.Cut(entity, "_")
	if ok && slices.Contains(strings.Fields("from to source target destination old new previous next parent"), role) {
		return rest
	}
	return entity
}

// streamsByValue holds the streams that would have each of the entity's tags.
func (s *survey) streamsByValue(e *entity) map[string]map[string]bool {
	all := map[string]map[string]bool{}
	add := func(value, stream string) {
		if all[value] == nil {
			all[value] = map[string]bool{}
		}
		all[value][stream] = true
	}
	for _, f := range e.fields {
		for value, events := range f.values {
			for _, i := range events {
				add(value, s.events[i].stream)
			}
			// The stream that it names is one more, though the sample may lack it.
			if len(f.refers) > 0 && f.refers[0].whole() {
				add(value, value)
			} else if len(f.refers) > 0 && f.category() != "" {
				add(value, f.category()+"-"+value)
			}
		}
	}
	return all
}

// ties reports whether the entity's values name other streams, or recur across streams.
func (s *survey) ties(e *entity) bool {
	values, recurring := s.streamsByValue(e), 0
	for _, streams := range values {
		if len(streams) > 1 {
			recurring++
		}
	}
	// A sample of a large table shows few recurrences, so a few will do where the name says that it is an id.
	named := slices.ContainsFunc(e.fields, func(f *field) bool { return f.name.identifies })
	return recurring*10 >= len(values) || named && recurring > 1
}

// name is the category of its streams, or else the commonest of its fields' names. Those that name an id come first.
func (e *entity) name() string {
	counts := map[string]int{}
	for _, f := range e.fields {
		if key := keyFor(f.category()); key != "" {
			return key
		}
		if entity := roleless(f.name.entity); entity != "" {
			if counts[entity] += f.fits; f.name.identifies && !f.role && !strings.HasSuffix(entity, "_by") {
				counts[entity] += mostEvents * valuesOfEvent
			}
		}
	}
	return append(commonest(counts), "id")[0]
}

// addOwnStreams adds the rules that tag the events of the streams which the entity's values name. Without them a
// query would find what refers to a customer, and not the customer.
func (s *survey) addOwnStreams(e *entity) {
	own, named := map[place]*field{}, map[string]bool{}
	for _, f := range e.fields {
		switch category := f.category(); {
		case category != "":
			variable := map[bool]string{true: "$stream", false: "$entity"}[f.refers[0].whole()]
			own[place{path: fmt.Sprintf(`%s ? ($category == %q)`, variable, category)}] = s.ownStreams(
				func(e event) string {
					if its, entity := split(e.stream); its == category {
						return map[string]string{"$stream": e.stream, "$entity": entity}[variable]
					}
					return ""
				})
		case len(f.refers) > 0 && f.refers[0].whole():
			for value := range f.values {
				if s.streams[value] != nil {
					named[value] = true
				}
			}
		}
	}
	// Streams with no category are known only by their types. Those that the fields cover need no more.
	for eventType, sure := range s.ownTypes(e, named) {
		f := s.ownStreams(func(e event) string {
			if e.eventType == eventType && s.streams[e.stream] != nil {
				return e.stream
			}
			return ""
		})
		if sure && canBeInRule(eventType) {
			own[place{eventType, "$stream"}] = f
		} else if !e.covers(f) {
			e.unsure = append(e.unsure, eventType)
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(own), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.eventType, b.eventType), cmp.Compare(a.path, b.path))
	}) {
		if f := own[at]; !e.covers(f) {
			f.place = at
			e.fields = append(e.fields, f)
		}
	}
}

func (s *survey) ownStreams(valueOf func(event) string) *field {
	f := &field{values: map[string][]int{}}
	for i, e := range s.events {
		if value := valueOf(e); value != "" {
			f.values[value] = append(f.values[value], i)
		}
	}
	return f
}

// covers reports whether the entity's fields already give each tag that another would, and the sample has some.
func (e *entity) covers(other *field) bool {
	for value, events := range other.values {
		for _, i := range events {
			has := func(f *field) bool { _, found := slices.BinarySearch(f.values[value], i); return found }
			if !slices.ContainsFunc(e.fields, has) {
				return false
			}
		}
	}
	return len(other.values) > 0
}
