package suggest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Where keys are data, or payloads are vast, these bound the memory.
const mostFields, deepest, valuesOfEvent, mostIdentifiers = 5000, 8, 200, 100

// survey is the values of a sample, by their paths.
type survey struct {
	events []event
	fields map[place]*field
	// streams holds the types of each stream that is known, and byEntity their ids by what follows the category.
	streams  map[string]map[string]bool
	byEntity map[string][]string
	// room is how many more values the present event may add.
	room int
	// twice is set while a document is read that is encoded twice.
	twice bool
}

// event has a stream of its own, named by a NUL and its number, if it is in none.
type event struct{ stream, eventType string }

// place has a type only where the path alone does not say what a value is, as with $.id.
type place struct{ eventType, path string }

// field is what the events have in one place.
type field struct {
	place
	name name
	// values holds the events that have each value which could be an identifier. seen also counts the others.
	values     map[string][]int
	seen, fits int
	// refers holds the other streams that values name.
	refers []reference
	// role is set if those are streams like the ones that name them, as a student's mentor is a student.
	role bool
	// twice is set if a value was in JSON that is encoded twice.
	twice bool
}

func newSurvey() *survey {
	return &survey{
		fields: map[place]*field{}, streams: map[string]map[string]bool{}, byEntity: map[string][]string{},
	}
}

func (s *survey) add(stream *string, eventType string, data, metadata, extra []byte) {
	e := event{"\x00" + strconv.Itoa(len(s.events)), eventType}
	if stream != nil {
		e.stream = *stream
		s.noteStream(e.stream, eventType)
	}
	s.events = append(s.events, e)
	s.document("$", data)
	s.document("$metadata", metadata)
	s.document("$extra", extra)
}

func (s *survey) noteStream(id, eventType string) {
	if s.streams[id] == nil {
		s.streams[id] = map[string]bool{}
		if category, entity := split(id); category != "" {
			s.byEntity[entity] = append(s.byEntity[entity], id)
		}
	}
	s.streams[id][eventType] = true
}

// split gives a stream's category and entity, or nothing if its id does not begin with a name.
func split(stream string) (category, entity string) {
	category, entity, ok := strings.Cut(stream, "-")
	if !ok || uuid.MatchString(stream) || !plainKey.MatchString(category) {
		return "", ""
	}
	return category, entity
}

// categories lists the commonest.
func (s *survey) categories() []string {
	counts := map[string]int{}
	for id := range s.streams {
		if category, _ := split(id); category != "" {
			counts[category]++
		}
	}
	return commonest(counts)[:min(len(counts), mostCategories)]
}

func commonest(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b))
	})
}

// document reads JSON as far as it goes, since a long payload has been cut.
func (s *survey) document(root string, payload []byte) {
	cut := len(payload) >= longest
	payload = bytes.TrimSpace(payload)
	if s.twice = bytes.HasPrefix(payload, []byte(`"`)); s.twice {
		payload = decoded(payload, cut)
	}
	if !cut && !json.Valid(payload) {
		return
	}
	decoder := json.NewDecoder(bytes.NewReader(payload))
	decoder.UseNumber()
	s.room = valuesOfEvent
	s.walk(decoder, root, nil, 0)
}

// decoded gives the content of a JSON string, which may have been cut, also within an escape.
func decoded(payload []byte, cut bool) []byte {
	var text string
	for n := 0; json.Unmarshal(payload, &text) != nil && cut && n < 8 && len(payload) > 2; n++ {
		payload = append(payload[:len(payload)-2:len(payload)-2], '"')
	}
	return []byte(text)
}

// walk reads one value, and reports whether it was whole.
func (s *survey) walk(decoder *json.Decoder, path string, keys []string, depth int) bool {
	if depth > deepest || path == "" || len(path) > 500 {
		return decoder.Decode(new(json.RawMessage)) == nil
	}
	token, err := decoder.Token()
	switch token := token.(type) {
	case string:
		s.note(path, keys, token)
	case json.Number:
		s.note(path, keys, token.String())
	case json.Delim:
		for decoder.More() {
			inner, innerKeys := path+"[*]", keys
			if token == '{' {
				next, _ := decoder.Token()
				key, ok := next.(string)
				if !ok {
					return false
				}
				if !isGraphic(key) {
					// No path can be sure to name it.
					innerKeys, inner = nil, ""
				} else if inner = path + ".*"; !isData(key) {
					inner, innerKeys = path+"."+quoteKey(key), slices.Concat(keys, []string{key})
				}
			}
			if !s.walk(decoder, inner, innerKeys, depth+1) {
				return false
			}
		}
		_, err = decoder.Token()
	}
	return err == nil
}

func quoteKey(key string) string {
	if plainKey.MatchString(key) {
		return key
	}
	// A string cannot fail to be encoded.
	quoted, _ := json.Marshal(key)
	return string(quoted)
}

func (s *survey) note(path string, keys []string, value string) {
	if len(keys) == 0 || value == "" || s.room == 0 {
		return
	}
	i := len(s.events) - 1
	f := cmp.Or(s.fields[place{"", path}], s.fields[place{s.events[i].eventType, path}])
	if f == nil {
		if len(s.fields) == mostFields {
			return
		}
		f = &field{place: place{path: path}, name: nameOf(path, keys), values: map[string][]int{}}
		if f.name.anonymous() {
			f.eventType = s.events[i].eventType
		}
		s.fields[f.place] = f
	}
	if f.seen++; f.name.ruledOut || !couldIdentify(value) {
		return
	}
	f.fits, f.twice, s.room = f.fits+1, f.twice || s.twice, s.room-1
	f.values[value] = append(f.values[value], i)
}

// identifiers returns the fields whose values could be those, the commonest first.
func (s *survey) identifiers() (all []*field) {
	var categories []string
	for _, category := range s.categories() {
		categories = append(categories, keyFor(category))
	}
	for _, f := range s.fields {
		if len(f.values) < 2 || f.fits*20 < f.seen*19 || !canBeInRule(f.eventType) {
			continue
		}
		// A number needs a name that says it is one.
		if f.name.identifies || !f.mostly(integer.MatchString) || slices.Contains(categories, f.name.entity) {
			all = append(all, f)
		}
	}
	slices.SortFunc(all, func(a, b *field) int {
		return cmp.Or(b.fits-a.fits, cmp.Compare(a.path, b.path), cmp.Compare(a.eventType, b.eventType))
	})
	return all[:min(len(all), mostIdentifiers)]
}

// mostly reports whether nine in ten values pass a test.
func (f *field) mostly(test func(string) bool) bool {
	n := 0
	for value := range f.values {
		if test(value) {
			n++
		}
	}
	return n*10 >= len(f.values)*9
}

// probed are a few values from all over the field.
func (f *field) probed() (some []string) {
	values := slices.Sorted(maps.Keys(f.values))
	n := min(len(values), probes)
	for i := range n {
		some = append(some, values[i*len(values)/n])
	}
	return some
}
