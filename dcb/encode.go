package dcb

import (
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tributary/tributary/internal/schema"
)

// arguments is a group of requests as the SQL function append takes it. Indexes count from 1.
type arguments struct {
	eventEnds, expectationEnds, itemEnds []int

	streams []string
	indexOf map[string]int

	ids                            []pgtype.UUID
	types, eventTags, eventStreams []string
	payloads, metadatas            [][]byte
	times                          []pgtype.Timestamptz

	expectedStreams  []int
	expectedVersions []int64

	itemTypes, itemTags []string
	itemAfters          []int64
}

func (a *arguments) add(r *request) {
	for _, e := range r.events {
		var streams []string
		for _, tag := range e.Tags {
			if isStream(tag) {
				streams = append(streams, strconv.Itoa(a.stream(tag)))
			}
		}
		a.ids = append(a.ids, pgtype.UUID{Bytes: e.ID, Valid: true})
		a.types = append(a.types, e.Type)
		a.eventTags = append(a.eventTags, arrayLiteral(e.Tags))
		a.eventStreams = append(a.eventStreams, arrayLiteral(streams))
		a.payloads, a.metadatas = append(a.payloads, e.Data), append(a.metadatas, e.Metadata)
		a.times = append(a.times, pgtype.Timestamptz{Time: e.OccurredAt.UTC(), Valid: !e.OccurredAt.IsZero()})
	}
	for _, want := range r.expected {
		a.expectedStreams = append(a.expectedStreams, a.stream(want.Tag))
		a.expectedVersions = append(a.expectedVersions, want.Version)
	}
	a.itemTypes, a.itemTags = append(a.itemTypes, r.items.types...), append(a.itemTags, r.items.tags...)
	a.itemAfters = append(a.itemAfters, r.afters...)

	a.eventEnds = append(a.eventEnds, len(a.ids))
	a.expectationEnds = append(a.expectationEnds, len(a.expectedStreams))
	a.itemEnds = append(a.itemEnds, len(a.itemAfters))
}

func (a *arguments) stream(tag string) int {
	if a.indexOf[tag] == 0 {
		a.streams = append(a.streams, tag)
		a.indexOf[tag] = len(a.streams)
	}
	return a.indexOf[tag]
}

// queueAppend adds the group's call to the batch, which will fill in the verdicts. Lists with no entries go as NULL.
func queueAppend(batch *pgx.Batch, name schema.Name, group []*ticket, fresh bool, verdicts *[]verdict) {
	a := arguments{indexOf: map[string]int{}}
	idsMayRepeat := false
	for _, t := range group {
		a.add(t.request)
		idsMayRepeat = idsMayRepeat || t.ownIDs || t.lost != nil
	}
	batch.Queue(`SELECT * FROM `+name.Qualify("append")+`($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18)`,
		a.eventEnds, a.expectationEnds, a.itemEnds, a.streams,
		a.ids, a.types, a.eventTags, a.eventStreams, a.payloads, a.metadatas, a.times,
		a.expectedStreams, a.expectedVersions, a.itemTypes, a.itemTags, a.itemAfters, fresh, idsMayRepeat,
	).Query(func(rows pgx.Rows) (err error) {
		*verdicts, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (v verdict, err error) {
			err = row.Scan(&v.outcome, &v.at, &v.culprit, &v.versions, &v.positions, &v.gateWait)
			return v, err
		})
		return err
	})
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// arrayLiteral writes a list as PostgreSQL's array input, for lists that travel inside another array.
func arrayLiteral(values []string) string {
	var b strings.Builder
	b.WriteByte('{')
	for i, value := range values {
		if i > 0 {
			b.WriteByte(',')
		}
		b.WriteByte('"')
		b.WriteString(arrayEscapes.Replace(value))
		b.WriteByte('"')
	}
	b.WriteByte('}')
	return b.String()
}
