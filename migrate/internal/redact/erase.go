package redact

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/payload"
	"github.com/tributary/tributary/migrate/internal/source"
)

// This file works out what is to become of the events and the rows. It writes nothing.

// parts are an event's payloads.
var parts = [2]struct {
	field source.Field
	root  string
}{{source.FieldData, rootData}, {source.FieldMetadata, rootMetadata}}

// item is what an event and a row have in common.
type item struct {
	// position is 0 for a row that the log lacks, and tag is that of the first stream, or "".
	position       int64
	tag, eventType string
	version        *int64
	// src is nil for an event that no table could have.
	src           *table
	before, after [len(parts)][]byte
	cells         []*cell
}

func (it *item) hasChanged() bool {
	return !bytes.Equal(it.before[0], it.after[0]) || !bytes.Equal(it.before[1], it.after[1]) ||
		slices.ContainsFunc(it.cells, func(c *cell) bool { return c.changed })
}

func (it *item) example() finding.Row {
	id, inStream := strings.CutPrefix(it.tag, stream.Prefix)
	if !inStream && it.position > 0 {
		return finding.Row{Detail: fmt.Sprint("position ", it.position)}
	}
	row := finding.Row{Stream: &id, Version: it.version}
	if it.position > 0 {
		row.Position = &it.position
	}
	return row
}

// holders are the columns that the mapping reads a payload from.
func (it *item) holders(part int) catalog.Columns {
	if it.src == nil {
		return nil
	}
	return it.src.holders[part]
}

func (it *item) holdsPayload(c *cell) bool {
	return slices.Contains(it.holders(0), c.Column) || slices.Contains(it.holders(1), c.Column)
}

func (a *attempt) items() (all []*item) {
	for _, e := range a.events {
		all = append(all, &e.item)
	}
	for _, r := range a.rows() {
		all = append(all, &r.item)
	}
	return all
}

// erasePaths takes out what the paths find, and so learns the values.
func (a *attempt) erasePaths(ctx context.Context) error {
	var refusals findings
	for _, e := range a.events {
		if err := a.erase(ctx, &e.item, &refusals); err != nil {
			return err
		}
		if e.row == nil {
			e.clearEncodedCopies()
		}
		a.eraseTags(e)
	}
	for _, r := range a.rows() {
		// Its event has been counted among the refusals.
		if r.position > 0 && len(refusals) > 0 {
			continue
		}
		if err := a.erase(ctx, &r.item, &refusals); err != nil {
			return err
		}
	}
	a.Found.Problems = append(a.Found.Problems, refusals...)
	return a.Found.Refusal()
}

func (a *attempt) erase(ctx context.Context, it *item, refusals *findings) (err error) {
	for _, c := range it.cells {
		if it.holdsPayload(c) {
			if err := a.readObject(ctx, c); err != nil {
				return err
			}
		}
	}
	remove := func(what string, paths targets, text []byte, spare []string) []byte {
		r, failure := paths.remove(text, spare, a.judge)
		switch {
		case errors.Is(failure, payload.ErrNotJSON):
			refusals.add("not_json", "the "+what+" of some events is not JSON, so a path finds nothing in it",
				"erase it whole, as with no --path; or leave those events out with --type", it.example())
		case failure != nil:
			err = failure
		default:
			a.values.addRemoved(r)
		}
		return r.Rest
	}
	for i, part := range parts {
		it.after[i] = remove(string(part.field), a.targets.at(part.root, ""), it.before[i], it.spared(i))
		it.replaceCopies(i)
	}
	for _, c := range it.cells {
		paths := a.targets.at(rootExtra, c.Name)
		if len(paths) == 0 || len(c.content) == 0 || it.src != nil && slices.Contains(it.src.whole, c.Column) {
			continue
		}
		if !slices.ContainsFunc(paths, func(t *target) bool { return len(t.path) == 0 }) {
			if rest := remove("column "+c.Name, paths, c.content, nil); c.holdsDocuments() {
				c.set(rest)
			}
			continue
		}
		c.search(func(text string) bool {
			isString := c.Kind == catalog.Text || bytes.Contains(c.content, payload.Quote(text))
			a.values.add(payload.Value{Name: c.Name, Text: text, IsString: isString})
			return false
		})
		if !c.clear() {
			refusals.add("not_null", "the column "+c.Name+" is NOT NULL, and its type has no empty value",
				"drop that constraint, or leave the path out", it.example())
		}
		for _, t := range paths {
			t.hit = t.hit || c.changed
		}
	}
	if sqlstate.Rejected(err) {
		return fmt.Errorf("%w: a filter cannot read %v: %w; use a path without one",
			finding.ErrRefused, it.example(), err)
	}
	return err
}

// spared names the members of a payload that the mapping reads other fields from.
func (it *item) spared(part int) []string {
	if it.src == nil {
		return nil
	}
	return it.src.spared[part]
}

// tiny is the size up to which a column may equal a payload by chance.
const tiny = 8

// replaceCopies gives the new payload to the columns that hold the old, whole or within an envelope.
func (it *item) replaceCopies(part int) {
	before, after := it.before[part], it.after[part]
	if bytes.Equal(before, after) {
		return
	}
	for _, c := range it.cells {
		holds := slices.Contains(it.holders(part), c.Column) ||
			len(before) > tiny && !slices.Contains(it.holders(1-part), c.Column)
		if holds && c.holdsDocuments() && c.content != nil {
			content, _ := payload.Replace(c.content, before, after)
			c.set(content)
		}
	}
}

// clearEncodedCopies is for an event with no row, whose extra has a payload in a form that only the mapping can read.
func (e *event) clearEncodedCopies() {
	for part := range parts {
		holders := slices.DeleteFunc(slices.Clone(e.cells), func(c *cell) bool {
			return !slices.Contains(e.holders(part), c.Column) || c.Kind == catalog.Object
		})
		if bytes.Equal(e.before[part], e.after[part]) ||
			slices.ContainsFunc(holders, func(c *cell) bool { return c.changed }) {
			continue
		}
		for _, c := range holders {
			c.set(nil)
		}
	}
}

// eraseTags takes the tags that a path names. A payload that is not JSON has no list of its values, so its event's
// tags are looked for in it.
func (a *attempt) eraseTags(e *event) {
	for _, tag := range e.tags {
		key, value := splitTag(tag)
		for _, t := range a.targets.at(rootTags, key) {
			t.hit, e.untag = true, append(e.untag, tag)
			a.values.add(payload.Value{Name: key, Text: value})
		}
		for i := range parts {
			if len(value) > tiny && string(e.after[i]) == `{}` && bytes.Contains(e.before[i], []byte(value)) {
				a.values.add(payload.Value{Name: key, Text: value})
			}
		}
	}
}

// eraseCopies takes the tags and the unmapped columns that repeat a value.
func (a *attempt) eraseCopies(ctx context.Context) error {
	var inIDs findings
	a.times = map[string]bool{}
	for _, it := range a.items() {
		a.values.stayIn(it.eventType)
		if a.values.stayIn(strings.TrimPrefix(it.tag, stream.Prefix)) {
			inIDs.add("in_stream_id", "an erased value is also part of a stream id, which stays",
				"nothing, unless that id itself tells who the person is", it.example())
		}
	}
	a.warnings = append(a.warnings, inIDs...)
	for _, e := range a.events {
		a.values.stayIn(e.id)
		a.times[instant(e.occurredAt)] = true
		for _, tag := range e.tags {
			key, value := splitTag(tag)
			if a.values.has(value) || a.values.has(tag) || key != "" && a.values.hadNumber(key, value) {
				e.untag = append(e.untag, tag)
			}
		}
	}
	if err := a.sampleShared(ctx); err != nil {
		return err
	}
	for _, it := range a.items() {
		for _, c := range it.cells {
			a.eraseCopy(it, c)
			if c.changed && !it.holdsPayload(c) {
				a.result.Columns = append(a.result.Columns, c.Name)
			}
		}
	}
	return nil
}

func (a *attempt) eraseCopy(it *item, c *cell) {
	if c.content == nil || a.isEventTime(c) || it.describes(c) || it.src != nil && it.src.needed[c.Column] {
		return
	}
	text := string(c.content)
	switch {
	case !a.values.copied(text) && !a.values.hadNumber(c.Name, text):
		c.set(c.without(a.values.copied))
	case !a.shared[named(c.Name, text)]:
		c.clear()
	}
}

// isEventTime reports whether a column only repeats when a chosen event occurred, which stays.
func (a *attempt) isEventTime(c *cell) bool {
	return c.Kind == catalog.Time && a.times[plain(string(c.content))]
}

// sampleShared learns which values other streams have too. Old code may rely on those, and they are not one person's.
func (a *attempt) sampleShared(ctx context.Context) error {
	a.shared = map[[2]string]bool{}
	if a.State == nil {
		return nil
	}
	extras, err := a.Conn.Texts(ctx, a.sql("sample"))
	for _, text := range extras {
		for _, c := range (&kept{text: []byte(text)}).read(nil) {
			a.shared[named(c.Name, string(c.content))] = true
		}
	}
	return err
}

var descriptive = regexp.MustCompile(`(?i)tenant|partition|(aggregate|entity|event|stream).?name$|` +
	`(type|kind|class|category|version|revision|schema|format|encoding|manifest)$`)

// describes reports whether a column says what kind of event it is, or whose.
func (it *item) describes(c *cell) bool {
	return descriptive.MatchString(c.Name) || it.src != nil && it.src.places[c.Column]
}
