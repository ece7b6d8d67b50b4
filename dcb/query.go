package dcb

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/limits"
)

// Item matches an event that has one of Types and all of Tags. An empty list is no constraint.
type Item struct{ Types, Tags []string }

// Query matches an event that any of its items matches. A Query with no items is invalid: see [All].
type Query []Item

// All returns the query that matches every event.
// As a condition it conflicts with every other append, so writers that use it can only take turns.
func All() Query { return Query{{}} }

// Condition fails an append if an event that matches FailIfMatch stands after After.
// A zero After ignores nothing. One beyond the head of the log fails too: it was read from another history.
type Condition struct {
	FailIfMatch Query
	After       Position
}

// querySize adds up the queries of one call, which share the limits.
type querySize struct{ items, terms, bytes int }

// add checks a query, and returns a copy that asks for nothing twice.
func (size *querySize) add(query Query) (Query, error) {
	if len(query) == 0 {
		return nil, fmt.Errorf("%w: the query has no items; add one, or use dcb.All()", ErrInvalid)
	}
	if size.items += len(query); size.items > limits.QueryItems {
		return nil, limits.Exceeded("the query", size.items, "items", limits.QueryItems, "narrow it")
	}
	checked := make(Query, len(query))
	for i, item := range query {
		if size.terms += len(item.Types) + len(item.Tags); size.terms > limits.QueryTerms {
			return nil, limits.Exceeded("the query", size.terms, "types and tags", limits.QueryTerms, "narrow it")
		}
		if err := limits.CheckNames(item.Types, item.Tags); err != nil {
			return nil, fmt.Errorf("query item %d: %w", i, err)
		}
		checked[i] = Item{Types: distinct(item.Types), Tags: distinct(item.Tags)}
		size.bytes += totalLength(item.Types) + totalLength(item.Tags)
	}
	return withoutOverlap(checked), nil
}

// withoutOverlap takes from each item the types that an earlier one with the same tags has, and drops an item that
// then adds nothing. Each item is searched by itself, so queries joined from many projections would repeat their work.
func withoutOverlap(query Query) Query {
	if len(query) == 1 {
		return query
	}
	// No type is empty, so that stands for any.
	type term struct{ tags, eventType string }
	seen, kept := make(map[term]bool), query[:0]
	for _, item := range query {
		tags := strings.Join(slices.Sorted(slices.Values(item.Tags)), "\x00")
		if seen[term{tags, ""}] {
			continue
		}
		seen[term{tags, ""}] = len(item.Types) == 0
		item.Types = slices.DeleteFunc(item.Types, func(eventType string) bool {
			again := seen[term{tags, eventType}]
			seen[term{tags, eventType}] = true
			return again
		})
		if len(item.Types) > 0 || seen[term{tags, ""}] {
			kept = append(kept, item)
		}
	}
	return kept
}

func totalLength(values []string) (n int) {
	for _, value := range values {
		n += len(value)
	}
	return n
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
