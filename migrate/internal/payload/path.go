// Package payload takes values out of JSON, and leaves every other byte as it was. PostgreSQL cannot: its paths only
// read, and jsonb respells a document or refuses it.
package payload

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Path is the part of an SQL/JSON path that follows its root. An empty one means the whole payload.
type Path []step

type stepKind int

const (
	member stepKind = iota
	anyMember
	element
	anyElement
	anyDepth
	filter
)

type step struct {
	kind stepKind
	// text is a member's name, or a filter's condition in its parentheses.
	text  string
	index int
}

var (
	rootPattern = regexp.MustCompile(`^\s*\$(\w*)`)
	stepPattern = regexp.MustCompile(
		`^(?:\.\s*(\*\*?|"(?:[^"\\]|\\.)*"|[\pL_][\pL\pN_]*)|\[\s*(\*|\d{1,9})\s*\]|\?\s*\()`)
)

// ParsePath returns the name after the $ that a path begins with, and the rest.
func ParsePath(text string) (root string, path Path, err error) {
	start := rootPattern.FindStringSubmatch(text)
	if start == nil {
		return "", nil, errors.New("it does not begin with $")
	}
	for rest := strings.TrimSpace(text[len(start[0]):]); rest != ""; rest = strings.TrimSpace(rest) {
		var s step
		if s, rest, err = parseStep(rest); err != nil {
			return "", nil, err
		}
		path = append(path, s)
	}
	if len(path) > 0 && path[len(path)-1].kind == anyDepth {
		return "", nil, errors.New("it ends in .**, which needs a name after it")
	}
	return start[1], path, nil
}

func parseStep(text string) (s step, rest string, err error) {
	m := stepPattern.FindStringSubmatch(text)
	if m == nil {
		return s, "", fmt.Errorf("%q is no step", text)
	}
	switch name, index := m[1], m[2]; {
	case name == "**":
		s.kind = anyDepth
	case name == "*":
		s.kind = anyMember
	case strings.HasPrefix(name, `"`):
		err = json.Unmarshal([]byte(name), &s.text)
	case name != "":
		s.text = name
	case index == "*":
		s.kind = anyElement
	case index != "":
		s.kind = element
		s.index, err = strconv.Atoi(index)
	default:
		return parseFilter(text[len(m[0])-1:])
	}
	return s, text[len(m[0]):], err
}

func parseFilter(text string) (s step, rest string, err error) {
	for i, depth := 0, 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = stringEnd([]byte(text), i) - 1
		case '(':
			depth++
		case ')':
			if depth--; depth == 0 {
				return step{kind: filter, text: text[:i+1]}, text[i+1:], nil
			}
		}
	}
	return s, "", errors.New("a filter has no end")
}

// Name splits off the first step, if that is a member's name.
func (p Path) Name() (name string, rest Path, ok bool) {
	if len(p) == 0 || p[0].kind != member {
		return "", nil, false
	}
	return p[0].text, p[1:], true
}

// Filters returns the conditions, each in its parentheses.
func (p Path) Filters() (conditions []string) {
	for _, s := range p {
		if s.kind == filter {
			conditions = append(conditions, s.text)
		}
	}
	return conditions
}

// Judge says whether some JSON meets a filter's condition.
type Judge func(condition string, value []byte) (bool, error)

// find follows the path as PostgreSQL's lax mode does, and also into strings that hold JSON.
func (p Path) find(root *node, judge Judge) (found []*node, err error) {
	found = []*node{root}
	for _, s := range p {
		var next []*node
		for _, n := range found {
			reached, err := s.from(n.opened(), judge)
			if err != nil {
				return nil, err
			}
			next = append(next, reached...)
		}
		found = next
	}
	return found, nil
}

func (s step) from(n *node, judge Judge) (reached []*node, err error) {
	items := []*node{n}
	if n.isArray() {
		items = n.children
	}
	switch s.kind {
	case anyElement:
		return items, nil
	case element:
		return items[min(s.index, len(items)):min(s.index+1, len(items))], nil
	case anyDepth:
		n.walk(func(n *node) { reached = append(reached, n) })
	case filter:
		for _, item := range items {
			if meets, err := judge(s.text, item.opened().raw); err != nil {
				return nil, err
			} else if meets {
				reached = append(reached, item)
			}
		}
	case member, anyMember:
		for _, item := range items {
			for _, child := range item.opened().children {
				if child.head != nil && (s.kind == anyMember || child.name == s.text) {
					reached = append(reached, child)
				}
			}
		}
	}
	return reached, nil
}
