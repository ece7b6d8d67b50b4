package dcb

import (
	"fmt"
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

// add checks a query, and returns a copy whose lists hold no value twice.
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
	return checked, nil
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
