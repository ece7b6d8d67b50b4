package payload

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// ErrNotJSON means that a path has nothing to go by.
var ErrNotJSON = errors.New("not JSON")

// Value is a string, a number or a boolean, with the name of the member that had it.
type Value struct {
	Name, Text string
	IsString   bool
}

// Removal is what has become of a payload.
type Removal struct {
	Rest []byte
	// Values are the strings, numbers and booleans that went, and the names that look like addresses.
	// Of a payload that is not JSON, which is Opaque, it is all of it.
	Values []Value
	Opaque bool
	// Hit says for each path whether it found something.
	Hit []bool
}

// Remove takes out what some paths find. An empty path leaves an empty object, with only the members named in spare.
// A payload that is nil or empty stays so.
func Remove(text []byte, paths []Path, spare []string, judge Judge) (Removal, error) {
	r := Removal{Rest: text, Hit: make([]bool, len(paths))}
	if len(paths) == 0 || len(text) == 0 {
		return r, nil
	}
	root := parse(text)
	if root == nil {
		whole := slices.IndexFunc(paths, func(p Path) bool { return len(p) == 0 })
		if whole < 0 {
			return r, ErrNotJSON
		}
		r.Rest, r.Values, r.Opaque, r.Hit[whole] = []byte(`{}`), []Value{{Text: string(text)}}, true, true
		return r, nil
	}
	for i, p := range paths {
		found, err := p.find(root, judge)
		if err != nil {
			return r, err
		}
		if whole := root.opened(); len(p) == 0 && whole.raw[0] == '{' {
			found = slices.DeleteFunc(slices.Clone(whole.children), func(n *node) bool {
				return slices.Contains(spare, n.name)
			})
		}
		for _, n := range found {
			if n = n.outermost(); n.head == nil && (n.isNull() || n == root && string(n.opened().raw) == `{}`) {
				continue
			}
			n.remove()
			r.Hit[i] = true
			n.walk(func(n *node) {
				if n.isScalar() && !n.isNull() && n.text() != "" {
					r.Values = append(r.Values, Value{n.name, n.text(), n.isString()})
				}
				if name := n.outermost().name; strings.Index(name, "@") > 0 {
					r.Values = append(r.Values, Value{Text: name, IsString: true})
				}
			})
		}
	}
	r.Rest = rendered(root, text)
	return r, nil
}

// rendered keeps the space around the root.
func rendered(root *node, text []byte) []byte {
	if !root.dirty {
		return text
	}
	start := skipSpace(text, 0)
	return append(root.render(slices.Clone(text[:start])), text[start+len(root.raw):]...)
}

// Same reports whether two payloads are equal, as bytes or as JSON.
func Same(a, b []byte) bool {
	if bytes.Equal(a, b) {
		return true
	}
	if !json.Valid(a) || !json.Valid(b) {
		return false
	}
	var values [2]any
	for i, text := range [][]byte{a, b} {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		_ = decoder.Decode(&values[i]) // It is valid.
	}
	return reflect.DeepEqual(values[0], values[1])
}

// Replace puts after in the place of before, where text is that payload or is JSON around it.
func Replace(text, before, after []byte) (_ []byte, found bool) {
	if Same(text, before) {
		return after, true
	}
	root := parse(text)
	if root == nil {
		return text, false
	}
	root.walk(func(n *node) {
		switch outer := n.outermost(); {
		case bytes.Equal(n.raw, before):
			n.replace(after)
		case outer.isString() && outer.text() == string(before):
			outer.replace(Quote(string(after)))
		}
	})
	return rendered(root, text), root.dirty
}

// Without takes out of JSON the strings and numbers that meet a test. Other text stays as it is.
func Without(text []byte, goes func(value string) bool) []byte {
	root := parse(text)
	if root == nil {
		return text
	}
	root.walk(func(n *node) {
		if n.isScalar() && !n.isNull() && goes(n.text()) {
			n.remove()
		}
	})
	return rendered(root, text)
}

// Search returns the paths, without their root, of the values and names that meet a test.
// What is not JSON counts as one value.
func Search(text []byte, test func(value string) bool) (paths []string) {
	root := parse(text)
	if root == nil {
		if test(string(text)) {
			paths = []string{""}
		}
		return paths
	}
	root.walk(func(n *node) {
		if n.isScalar() && !n.isNull() && test(n.text()) || test(n.outermost().name) {
			paths = append(paths, n.path())
		}
	})
	return paths
}

// EditMembers replaces each value of an object by what a function makes of it. Other text stays as it is.
func EditMembers(text []byte, edit func(name string, value []byte) []byte) []byte {
	root := parse(text)
	if root == nil {
		return text
	}
	for _, child := range root.children {
		if value := edit(child.name, child.raw); !bytes.Equal(value, child.raw) {
			child.replace(value)
		}
	}
	return rendered(root, text)
}

var plainName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// Member is the step of a path that goes to a name.
func Member(name string) string {
	if plainName.MatchString(name) {
		return "." + name
	}
	return "." + string(Quote(name))
}
