package redact

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/payload"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// This file looks for the erased values where they have not been taken out.

// findings counts rows under the findings that they share.
type findings []finding.Finding

const examples, mostFindings = 5, 20

func (all *findings) add(code, message, remedy string, rows ...finding.Row) {
	i := slices.IndexFunc(*all, func(f finding.Finding) bool { return f.Message == message })
	if i < 0 && len(*all) >= mostFindings {
		return
	}
	if i < 0 {
		i, *all = len(*all), append(*all, finding.Finding{Code: code, Message: message, Remedy: remedy})
	}
	for _, row := range rows {
		f := &(*all)[i]
		if f.Rows++; len(f.Examples) < examples {
			f.Examples = append(f.Examples, row)
		}
	}
}

func (a *attempt) lookAtEvents(context.Context) error {
	for _, e := range a.events {
		var paths []string
		for _, k := range e.kept() {
			k.cells = nil
			paths = append(paths, a.inCells(&e.item, k.read(e.src))...)
		}
		if e.row != nil {
			paths = slices.Concat(paths, a.inPayloads(e.row.now.before), a.inCells(&e.item, e.row.now.cells))
		}
		a.remain(&e.item, append(paths, a.inPayloads(e.after)...))
	}
	return nil
}

// lookAtTags follows the change of the events, which tells what the rules still derive.
func (a *attempt) lookAtTags() {
	for _, e := range a.events {
		for _, tag := range e.tags {
			a.lookAtTag(e, tag)
		}
	}
}

// adding is the advice to erase a path too. A first --path replaces the default, so that is then spelled out.
func (a *attempt) adding(path string) string {
	advice := "add "
	if len(a.Paths) == 0 {
		advice += "--path '$' --path '$" + rootMetadata + "' "
	}
	return advice + "--path " + finding.ShellQuote(path)
}

func (a *attempt) warnOfNumber(it *item, place, path string) {
	a.warnings.add("same_number", "an erased number is also in "+place+", and is too short to be taken for a copy",
		"nothing, if that is chance; else "+a.adding(path), it.example())
}

func (a *attempt) lookAtTag(e *event, tag string) {
	key, value := splitTag(tag)
	path := "$" + rootTags + payload.Member(key)
	switch asked := len(a.targets.at(rootTags, key)) > 0; {
	case asked || slices.Contains(e.untag, tag) && a.values.areIn(value):
		a.remains.add("in_tag", "a rule still derives the tag "+key+" from what is left of the event",
			"erase what the rule reads, or remove it with backfill tag remove", e.example())
	case a.values.areIn(value):
		a.remains.add("in_tag", "it is also part of the tag "+key, a.adding(path), e.example())
	case tag == a.Tag && len(a.Paths) == 0 && !slices.Contains(e.untag, tag):
		a.warnings.add("tag_stays", "the tag that chose the events stays, since their payloads do not have its value",
			"nothing, unless it tells who the person is; then "+a.adding(path), e.example())
	case tag != a.Tag && a.values.hadNumber("", value):
		a.warnOfNumber(&e.item, "the tag "+key, path)
	}
}

func (a *attempt) lookAtRows() {
	for _, t := range a.tables {
		for _, r := range t.rows {
			if r.position == 0 {
				a.remain(&r.item, append(a.inPayloads(r.now.before), a.inCells(&r.item, r.now.cells)...))
			}
		}
		for _, r := range t.leftOut {
			if slices.ContainsFunc(r.cells, func(c *cell) bool {
				return !r.describes(c) && !a.isEventTime(c) && len(c.search(a.values.areIn)) > 0
			}) {
				a.remains.add("left_out", "it is also in rows of "+t.Origin+" that are no events of this log, "+
					"since they fail the condition "+strings.ReplaceAll(t.Condition(), "\n", ""),
					"erase it there yourself", r.example())
			}
		}
	}
}

func (a *attempt) remain(it *item, paths []string) {
	slices.Sort(paths)
	for _, path := range slices.Compact(paths) {
		a.remains.add("also_at", "it is also at "+path, a.adding(path), it.example())
	}
}

func (a *attempt) inPayloads(payloads [len(parts)][]byte) (paths []string) {
	for i, part := range parts {
		for _, path := range payload.Search(payloads[i], a.values.areIn) {
			paths = append(paths, "$"+part.root+path)
		}
	}
	return paths
}

func (a *attempt) inCells(it *item, cells []*cell) (paths []string) {
	for _, c := range cells {
		found, column := c.search(a.values.areIn), "$"+rootExtra+payload.Member(c.Name)
		holds := it.holdsPayload(c)
		erasedNumber := func(text string) bool { return a.values.hadNumber("", text) }
		if len(found) == 0 && !holds && !it.describes(c) && len(c.search(erasedNumber)) > 0 {
			if a.values.hadNumber(c.Name, string(c.content)) && (it.src == nil || !it.src.needed[c.Column]) {
				found = []string{""}
			} else {
				a.warnOfNumber(it, "the column "+c.Name, column)
			}
		}
		switch {
		case len(found) == 0 || a.isEventTime(c):
		case holds && slices.ContainsFunc(it.after[:], func(p []byte) bool { return payload.Same(p, c.content) }):
			// The payload has been looked at.
		case it.src != nil && slices.Contains(it.src.whole, c.Column):
		case it.describes(c):
			a.warnings.add("in_column", "an erased value is also in the column "+c.Name+", which old code may need",
				"nothing, unless it tells who the person is; then "+a.adding(column))
		default:
			for _, path := range found {
				if !c.holdsDocuments() {
					path = ""
				}
				paths = append(paths, column+path)
			}
		}
	}
	return paths
}

// lookAround finds the payloads in other logs, such as an earlier copy of the same table.
func (a *attempt) lookAround(ctx context.Context) error {
	var digests [][]byte
	for _, it := range a.items() {
		for i := range parts {
			if len(it.before[i]) > tiny && !bytes.Equal(it.before[i], it.after[i]) {
				digests = append(digests, new(sha256.Sum256(it.before[i]))[:])
			}
		}
	}
	others, err := mirror.OtherLogs(ctx, a.Env)
	for _, name := range others {
		var has bool
		query := onLog("in_other_log", pg.Log{Name: schema.Name(name)})
		err := a.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
			return a.Conn.QueryRow(ctx, query, digests).Scan(&has)
		})
		switch {
		case has:
			a.remains.add("other_log", fmt.Sprintf("the log in schema %q has the same events", name),
				"give this command again with --schema "+finding.ShellQuote(name)+", or drop that schema")
		case err != nil:
			a.warn("other_log", fmt.Sprintf("the log in schema %q could not be searched: %v", name, err),
				"nothing, unless it is of the same table")
		}
	}
	return err
}

// lookAtKeys searches what a bridge has noted of rows, some of which may be gone.
func (a *attempt) lookAtKeys(ctx context.Context) error {
	var key []byte
	rows, _ := a.Conn.Query(ctx, a.sql("keys"))
	_, err := pgx.ForEachRow(rows, []any{&key}, func() error {
		payload.EditMembers(key, func(name string, value []byte) []byte {
			if !descriptive.MatchString(name) && len(payload.Search(value, a.values.areIn)) > 0 {
				a.remains.add("in_key", "the bridge has noted it as a row's key, in the column "+name,
					"unless the table still has that row, backfill bridge clears such notes")
			}
			return value
		})
		return nil
	})
	return err
}
