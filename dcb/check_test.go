package dcb_test

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// noise does not compress, so it takes its full size in an index.
func noise(n int) string {
	var b strings.Builder
	for b.Len() < n {
		b.WriteString(rand.Text())
	}
	return b.String()[:n]
}

func manyTags(n int) []string {
	tags := make([]string, n)
	for i := range tags {
		tags[i] = fmt.Sprint("t", i)
	}
	return tags
}

func TestBadEventsAreRefused(t *testing.T) {
	_, log := logtest.New(t)
	huge := make([]byte, limits.PayloadBytes+1)
	for cause, events := range map[string][]dcb.Event{
		"no events":                nil,
		"the type is empty":        logtest.Events(""),
		"the tag is empty":         logtest.Events("E", ""),
		"the stream id is empty":   logtest.Events("E", "stream:"),
		`tag "a\x00" holds a NUL`:  logtest.Events("E", "a\x00"),
		`type "a\x00" holds a NUL`: logtest.Events("a\x00"),
		`"\xff" is not valid UTF`:  logtest.Events("E", "\xff"),
		"has 1025 bytes":           logtest.Events("E", noise(limits.TagBytes+1)),
		"has 1018 bytes":           logtest.Events("E", "stream:"+noise(limits.StreamIDBytes+1)),
		"has 2000 bytes":           logtest.Events(noise(2000)),
		"has 1001 tags":            logtest.Events("E", manyTags(limits.TagsPerEvent+1)...),
		"event 1: invalid input":   {{Type: "E"}, {Type: "E", Data: huge}},
		"its metadata has":         {{Type: "E", Metadata: huge}},
		"year 10000":               {{Type: "E", OccurredAt: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)}},
		"the same id":              slices.Repeat(withIDs(logtest.Events("E")), 2),
		"has 250001 events":        slices.Repeat(logtest.Events("E"), limits.EventsPerAppend+1),
		"limit of 1000000":         slices.Repeat(logtest.Events("E", manyTags(1000)...), 1001),
		"limit of 268435456":       slices.Repeat([]dcb.Event{{Type: "E", Data: huge[1:]}}, 4),
	} {
		_, err := log.Append(t.Context(), events)
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
	}
	pgtest.Equal(t, len(logtest.All(t, log)), 0)
}

func TestBadQueriesAreRefused(t *testing.T) {
	_, log := logtest.New(t)
	for cause, query := range map[string]dcb.Query{
		"use dcb.All()":        {},
		"the type is empty":    {{Types: []string{""}}},
		"query item 1":         {{}, {Tags: []string{"\x00"}}},
		"has 10001 items":      make(dcb.Query, limits.QueryItems+1),
		"51000 types and tags": slices.Repeat(tagged(manyTags(1000)...), 51),
	} {
		_, err := log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: query})
		pgtest.Fails(t, err, dcb.ErrInvalid, cause)
		pgtest.Fails(t, readError(log.Read(t.Context(), query)), dcb.ErrInvalid, cause)
	}
	pgtest.Fails(t, readError(log.Read(t.Context(), dcb.All(), dcb.Limit(0))), dcb.ErrInvalid, "limit")
	pgtest.Fails(t, readError(log.Read(t.Context(), tagged("t"), dcb.FromVersion(0))), dcb.ErrInvalid, "stream tag")
	_, err := log.Version(t.Context(), "t")
	pgtest.Fails(t, err, dcb.ErrInvalid, "no versions")
	_, err = log.AppendVersioned(t.Context(), logtest.Events("E"), []dcb.TagVersion{{Tag: "stream:s"}})
	pgtest.Fails(t, err, dcb.ErrInvalid, "no event has the tag")
}

func TestLargestEventAndQueryWork(t *testing.T) {
	_, log := logtest.New(t)
	payload := make([]byte, limits.PayloadBytes)
	_, _ = rand.Read(payload)
	tags := append(manyTags(limits.TagsPerEvent-2), noise(limits.TagBytes), "stream:"+noise(limits.StreamIDBytes))
	event := dcb.Event{Type: noise(limits.TypeBytes), Tags: tags, Data: payload}
	logtest.Append(t, log, []dcb.Event{event})

	query := append(slices.Repeat(tagged("absent"), limits.QueryItems-1),
		dcb.Item{Types: []string{event.Type}, Tags: tags})
	got := pgtest.Collect(t, log.Read(t.Context(), query))
	pgtest.Equal(t, len(got), 1)
	pgtest.Equal(t, bytes.Equal(got[0].Data, payload), true)
	_, err := log.Append(t.Context(), logtest.Events("E"), dcb.Condition{FailIfMatch: query})
	pgtest.Fails(t, err, dcb.ErrConflict)
}

func TestLargestAppendWorks(t *testing.T) {
	var warnings strings.Builder
	db, log := logtest.New(t, dcb.WithLogger(slog.New(slog.NewTextHandler(&warnings, nil))))
	pgtest.Equal(t, logtest.Append(t, log, logtest.Numbered(limits.EventsPerAppend, "stream:s")),
		limits.EventsPerAppend)
	// The time that it takes to encode is no silence of the connection.
	pgtest.Equal(t, strings.Contains(warnings.String(), "silent"), false)
	pgtest.Equal(t, db.Int(`
		SELECT count(*) FROM dcb.events JOIN dcb.tags USING (position)
		WHERE version = position - 1 AND convert_from(data, 'UTF8') = version::text`), limits.EventsPerAppend)
}
