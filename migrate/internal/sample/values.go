package sample

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Value is what one row holds in some place.
type Value struct {
	Text string
	Null bool

	stream string
	// opens is set for a stream's first event.
	opens bool
}

// Values are in the order of the sample's rows.
type Values []Value

// All reports whether there are values, and each is present and passes a test.
func (all Values) All(test func(string) bool) bool {
	return len(all) > 0 && !slices.ContainsFunc(all, func(v Value) bool { return v.Null || !test(v.Text) })
}

// Present leaves out NULL, and any of some texts.
func (all Values) Present(except ...string) Values {
	return slices.DeleteFunc(slices.Clone(all), func(v Value) bool { return v.Null || slices.Contains(except, v.Text) })
}

// Distinct returns the texts in order, each once.
func (all Values) Distinct() []string {
	seen := map[string]bool{}
	for _, v := range all.Present() {
		seen[v.Text] = true
	}
	return slices.Sorted(maps.Keys(seen))
}

// Vary reports whether some stream has two values.
func (all Values) Vary() bool {
	for i := 1; i < len(all); i++ {
		if all[i].stream == all[i-1].stream && all[i].Text != all[i-1].Text {
			return true
		}
	}
	return false
}

// Shared reports whether at least half of the rows have a value that another stream has too.
func (all Values) Shared() bool {
	last, shared := map[string]string{}, map[string]bool{}
	for _, v := range all {
		if stream, seen := last[v.Text]; seen && stream != v.stream {
			shared[v.Text] = true
		}
		last[v.Text] = v.stream
	}
	rest := all.Present(slices.Collect(maps.Keys(shared))...)
	return len(all) > 0 && len(rest)*2 <= len(all)
}

// Open reports whether streams begin with values that never come later.
func (all Values) Open() bool {
	first := slices.DeleteFunc(slices.Clone(all), func(v Value) bool { return !v.opens })
	return len(first) > 1 && len(all.Present(first.Distinct()...)) == len(all)-len(first)
}

// Binary reports whether most of the values that are present hold bytes that no text does.
func (all Values) Binary() bool {
	present := all.Present("")
	texts := slices.DeleteFunc(slices.Clone(present), func(v Value) bool {
		// A long text may have been cut within a character.
		return strings.ContainsFunc(v.Text, func(r rune) bool { return r < ' ' && !unicode.IsSpace(r) }) ||
			len(v.Text) < longest && !utf8.ValidString(v.Text)
	})
	return len(texts)*2 < len(present)
}

// Members returns the strings and numbers of JSON objects by their keys. A row that lacks one has NULL, unless it
// was cut short: then it is left out.
func (all Values) Members() map[string]Values {
	objects, found := make([]object, len(all)), map[string]Values{}
	for i, v := range all {
		objects[i] = parse(v.Text)
	}
	// A key that every row has is in the first whole one. This bounds the work where keys are data.
	for _, o := range objects {
		for key := range o.scalars {
			found[key] = nil
		}
		if !o.cut {
			break
		}
	}
	for key := range found {
		for i, v := range all {
			text, has := objects[i].scalars[key]
			if v.Text, v.Null = text, !has; has || !objects[i].cut {
				found[key] = append(found[key], v)
			}
		}
	}
	return found
}

// OnlyKeys returns each JSON object's only key, and each JSON string itself. Any other row has NULL.
func (all Values) OnlyKeys() (keys Values) {
	for _, v := range all {
		var text string
		if o := parse(v.Text); len(o.keys) == 1 {
			text = o.keys[0]
		} else {
			_ = json.Unmarshal([]byte(v.Text), &text)
		}
		v.Text, v.Null = text, text == ""
		keys = append(keys, v)
	}
	return keys
}

// IsObject reports whether text is a JSON object, or the beginning of a long one.
func IsObject(text string) bool { return parse(text).valid }

type object struct {
	keys       []string
	scalars    map[string]string
	valid, cut bool
}

// parse reads a JSON object as far as it goes.
func parse(text string) object {
	o := object{scalars: map[string]string{}}
	decoder := json.NewDecoder(strings.NewReader(text))
	if token, _ := decoder.Token(); token != json.Delim('{') {
		return o
	}
	for decoder.More() {
		token, _ := decoder.Token()
		key, ok := token.(string)
		if !ok {
			break
		}
		o.keys = append(o.keys, key)
		var raw json.RawMessage
		if decoder.Decode(&raw) != nil {
			break
		}
		var scalar string
		if raw[0] == '"' && json.Unmarshal(raw, &scalar) == nil {
			o.scalars[key] = scalar
		} else if raw[0] >= '0' && raw[0] <= '9' {
			o.scalars[key] = string(raw)
		}
	}
	whole := json.Valid([]byte(text))
	o.cut = !whole && len(text) >= longest && len(o.keys) > 0
	if o.valid = whole || o.cut; !o.valid {
		return object{}
	}
	return o
}
