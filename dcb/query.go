package dcb

import (
	"fmt"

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
// A zero After ignores nothing.
type Condition struct {
	FailIfMatch Query
	After       Position
}

// items is one or more queries in the form that the SQL functions take.
type items struct {
	types, tags []string
	terms       int
	bytes       int
}

func (it *items) add(query Query) error {
	if len(query) == 0 {
		return fmt.Errorf("%w: the query has no items; add one, or use dcb.All()", ErrInvalid)
	}
	if n := len(it.types) + len(query); n > limits.QueryItems {
		return limits.Exceeded("the query", n, "items", limits.QueryItems, "narrow it")
	}
	for i, item := range query {
		if it.terms += len(item.Types) + len(item.Tags); it.terms > limits.QueryTerms {
			return limits.Exceeded("the query", it.terms, "types and tags", limits.QueryTerms, "narrow it")
		}
		if err := limits.CheckNames(item.Types, item.Tags); err != nil {
			return fmt.Errorf("query item %d: %w", i, err)
		}
		types, tags := arrayLiteral(distinct(item.Types)), arrayLiteral(distinct(item.Tags))
		it.types, it.tags = append(it.types, types), append(it.tags, tags)
		it.bytes += len(types) + len(tags)
	}
	return nil
}
