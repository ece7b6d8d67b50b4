package redact

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/payload"
)

// cell is a legacy column's value, in a row or as an event keeps it.
type cell struct {
	*catalog.Column
	// content is the bytes of a bytea or a large object, and else the value as text. It is nil for NULL.
	content []byte
	// object is the number of a large object, as text, once its content has been read.
	object  string
	changed bool
}

func newCell(c *catalog.Column, text []byte) *cell {
	if digits, isHex := bytes.CutPrefix(text, []byte(`\x`)); isHex && c.Kind == catalog.Bytes {
		if content, err := hex.DecodeString(string(digits)); err == nil {
			text = append([]byte{}, content...)
		}
	}
	return &cell{Column: c, content: text}
}

// spelled is the value as the column verbatim has it: "=" and its text, or "" for NULL.
func (c *cell) spelled() string {
	switch {
	case c.content == nil:
		return ""
	case c.Kind == catalog.Bytes:
		return `=\x` + hex.EncodeToString(c.content)
	}
	return "=" + string(c.content)
}

func (c *cell) set(content []byte) {
	c.changed = c.changed || !bytes.Equal(content, c.content) || content == nil != (c.content == nil)
	c.content = content
}

// holdsDocuments reports whether the column can hold a payload.
func (c *cell) holdsDocuments() bool {
	return c.object != "" || slices.Contains([]catalog.Kind{catalog.JSON, catalog.Text, catalog.Bytes}, c.Kind)
}

// isArray goes by how PostgreSQL names such types.
func (c *cell) isArray() bool { return strings.HasPrefix(c.BaseType, "_") }

// isJSON reports whether the content is JSON, as that of an array is in an event's extra.
func (c *cell) isJSON() bool {
	return c.Kind == catalog.JSON || c.isArray() && bytes.HasPrefix(c.content, []byte("[")) && json.Valid(c.content)
}

var (
	element = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[^{},"]+`)
	escaped = regexp.MustCompile(`\\(.)`)
)

// without is the content less the members and elements that meet a test. An element becomes NULL.
func (c *cell) without(goes func(value string) bool) []byte {
	switch {
	case c.isArray() && !c.isJSON():
		return element.ReplaceAllFunc(c.content, func(raw []byte) []byte {
			text := raw
			if raw[0] == '"' {
				text = escaped.ReplaceAll(raw[1:len(raw)-1], []byte("$1"))
			}
			if goes(string(text)) {
				return []byte("NULL")
			}
			return raw
		})
	case c.isArray() || c.holdsDocuments():
		return payload.Without(c.content, goes)
	}
	return c.content
}

// search gives the paths within the cell of the values that meet a test.
func (c *cell) search(test func(value string) bool) []string {
	if !c.isArray() || c.isJSON() {
		return payload.Search(c.content, test)
	}
	if bytes.Equal(c.without(test), c.content) {
		return nil
	}
	return []string{""}
}

// clear reports whether the column has a value that says nothing.
func (c *cell) clear() bool {
	switch {
	case !c.NotNull && c.object == "":
		c.set(nil)
	case c.isArray() && c.isJSON():
		c.set([]byte(`[]`))
	case c.Kind == catalog.JSON || c.isArray():
		c.set([]byte(`{}`))
	case c.holdsDocuments():
		c.set([]byte{})
	default:
		return false
	}
	return true
}

// kept is a JSON object in which the log keeps columns: an extra, or a verbatim.
type kept struct {
	text     []byte
	verbatim bool
	cells    []*cell
}

func (k *kept) read(src *table) []*cell {
	payload.EditMembers(k.text, func(name string, value []byte) []byte {
		c, text := columnFor(src, name, value), value
		var s string
		switch isString := json.Unmarshal(value, &s) == nil; {
		case string(value) == "null" || k.verbatim && s == "":
			text = nil
		case k.verbatim:
			text = []byte(s[1:])
		case isString && c.Kind != catalog.JSON:
			text = []byte(s)
		}
		k.cells = append(k.cells, newCell(c, text))
		return value
	})
	return k.cells
}

// columnFor guesses at a column that the table no longer has.
func columnFor(src *table, name string, value []byte) *catalog.Column {
	if src != nil {
		if i := slices.IndexFunc(src.Columns, func(c *catalog.Column) bool { return c.Name == name }); i >= 0 {
			return src.Columns[i]
		}
	}
	c := &catalog.Column{Name: name, Kind: catalog.JSON}
	if value[0] == '"' {
		if c.Kind = catalog.Text; bytes.HasPrefix(value, []byte(`"\\x`)) {
			c.Kind = catalog.Bytes
		}
	}
	return c
}

func (k *kept) write() {
	next := 0
	k.text = payload.EditMembers(k.text, func(_ string, value []byte) []byte {
		c := k.cells[next]
		switch next++; {
		case !c.changed || c.object != "":
			return value
		case k.verbatim:
			return payload.Quote(c.spelled())
		case c.content == nil:
			return []byte(`null`)
		case c.isJSON():
			return c.content
		}
		return payload.Quote(c.spelled()[1:])
	})
}

// readObject fetches the large object that a cell names, if it is still there.
func (a *attempt) readObject(ctx context.Context, c *cell) error {
	if c.Kind != catalog.Object || c.content == nil {
		return nil
	}
	const query = `SELECT lo_get(oid) FROM pg_largeobject_metadata WHERE oid = $1::text::oid`
	object := string(c.content)
	if err := a.Conn.QueryRow(ctx, query, object).Scan(&c.content); errors.Is(err, pgx.ErrNoRows) {
		return nil
	} else if err != nil {
		return fmt.Errorf("read the large object %s: %w", object, err)
	}
	c.object = object
	return nil
}

// writeObjects overwrites large objects, which so keep their numbers, owners and grants.
func (a *attempt) writeObjects(ctx context.Context, cells []*cell) error {
	for _, c := range cells {
		if c.object == "" || !c.changed {
			continue
		}
		if _, err := a.Conn.Exec(ctx, templates.Text("overwrite"), c.object, c.content); err != nil {
			return fmt.Errorf("overwrite the large object %s: %w", c.object, err)
		}
	}
	return nil
}
