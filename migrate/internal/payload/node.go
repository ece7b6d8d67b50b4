package payload

import (
	"bytes"
	"encoding/json"
)

// node is a JSON value, as its bytes.
type node struct {
	raw []byte
	// gap is what stands before it in its parent. A member also has a head, which runs from its name to its value.
	gap, head []byte
	name      string
	parent    *node
	children  []*node
	// tail follows the last child.
	tail []byte
	// inner is the object or array that a string holds, once opened has looked.
	inner  *node
	looked bool

	// dirty is set if it or something within it has changed, and instead is what it has become.
	dirty, removed bool
	instead        []byte
}

// parse returns nil for what is not JSON.
func parse(text []byte) *node {
	if !json.Valid(text) {
		return nil
	}
	n, _ := parseAt(text, skipSpace(text, 0))
	return n
}

func parseAt(text []byte, start int) (n *node, end int) {
	n = new(node)
	switch text[start] {
	case '"':
		end = stringEnd(text, start)
	case '{', '[':
		end = n.parseChildren(text, start)
	default:
		if end = start + bytes.IndexAny(text[start:], ",]} \t\r\n"); end < start {
			end = len(text)
		}
	}
	n.raw = text[start:end]
	return n, end
}

func (n *node) parseChildren(text []byte, start int) (end int) {
	for last := start + 1; ; {
		at := skipSpace(text, last)
		if text[at] == '}' || text[at] == ']' {
			n.tail = text[last : at+1]
			return at + 1
		}
		if text[at] == ',' {
			at = skipSpace(text, at+1)
		}
		value := at
		if text[start] == '{' {
			value = skipSpace(text, skipSpace(text, stringEnd(text, at))+1)
		}
		child, next := parseAt(text, value)
		child.parent, child.gap = n, text[last:at]
		if value > at {
			child.head, child.name = text[at:value], unquote(text[at:stringEnd(text, at)])
		}
		n.children, last = append(n.children, child), next
	}
}

func skipSpace(text []byte, at int) int { return len(text) - len(bytes.TrimLeft(text[at:], " \t\r\n")) }

func stringEnd(text []byte, start int) int {
	for i := start + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

func unquote(raw []byte) (text string) {
	if !bytes.ContainsRune(raw, '\\') {
		return string(raw[1 : len(raw)-1])
	}
	_ = json.Unmarshal(raw, &text) // The document is valid.
	return text
}

// Quote returns text as a JSON string.
func Quote(text string) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // No string fails.
	return bytes.TrimSpace(out.Bytes())
}

func (n *node) isArray() bool  { return n.raw[0] == '[' }
func (n *node) isString() bool { return n.raw[0] == '"' }
func (n *node) isScalar() bool { return n.raw[0] != '{' && n.raw[0] != '[' }
func (n *node) isNull() bool   { return n.raw[0] == 'n' }

// text is a string's content, or else the JSON.
func (n *node) text() string {
	if n.isString() {
		return unquote(n.raw)
	}
	return string(n.raw)
}

// opened returns what a string holds if that is JSON encoded once more, and else the node.
func (n *node) opened() *node {
	if !n.looked && n.isString() {
		n.looked = true
		if inner := parse([]byte(n.text())); inner != nil && !inner.opened().isScalar() {
			n.inner, inner.parent = inner, n
		}
	}
	if n.inner != nil {
		return n.inner.opened()
	}
	return n
}

func (n *node) walk(visit func(*node)) {
	n = n.opened()
	visit(n)
	for _, child := range n.children {
		child.walk(visit)
	}
}

// outermost undoes opened.
func (n *node) outermost() *node {
	for n.parent != nil && n.parent.inner == n {
		n = n.parent
	}
	return n
}

func (n *node) replace(raw []byte) {
	for n.instead = raw; n != nil; n = n.parent {
		n.dirty = true
	}
}

// remove makes an element null, so that the others keep their places.
func (n *node) remove() {
	if n = n.outermost(); n.parent == nil {
		n.opened().replace([]byte(`{}`))
		return
	}
	n.replace([]byte(`null`))
	n.removed = n.head != nil
}

func (n *node) render(out []byte) []byte {
	switch {
	case !n.dirty:
		return append(out, n.raw...)
	case n.instead != nil:
		return append(out, n.instead...)
	case n.inner != nil:
		return append(out, Quote(string(n.inner.render(nil)))...)
	}
	out = append(out, n.raw[0])
	first := true
	for _, child := range n.children {
		if child.removed {
			continue
		}
		gap := child.gap
		if first {
			gap, first = n.children[0].gap, false
		}
		out = child.render(append(append(out, gap...), child.head...))
	}
	return append(out, n.tail...)
}

// path spells out where the node is, as what follows a path's root.
func (n *node) path() string {
	if n = n.outermost(); n.parent == nil {
		return ""
	}
	if n.head != nil {
		return n.parent.path() + Member(n.name)
	}
	return n.parent.path() + "[*]"
}
