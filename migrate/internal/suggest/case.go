package suggest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// otherCases are a value in lower and in upper case, where that is another text.
func otherCases(value string) []string {
	return slices.DeleteFunc([]string{strings.ToLower(value), strings.ToUpper(value)},
		func(other string) bool { return other == value })
}

// warnOfCase tells of ids that are spelled in two ways. Tags are exact, and no path can change a value's case.
func (s *survey) warnOfCase(e *entity, found *finding.List) {
	byStream := map[string][]int{}
	for i, event := range s.events {
		byStream[event.stream] = append(byStream[event.stream], i)
	}
	for _, f := range e.fields {
		for _, value := range f.probed() {
			for _, other := range otherCases(value) {
				streams := s.byEntity[other]
				if s.streams[other] != nil {
					streams = []string{other}
				}
				for _, id := range streams {
					if events := byStream[id]; len(events) > 0 &&
						e.covers(&field{values: map[string][]int{value: events}}) {
						continue
					}
					found.Warn("case_differs", fmt.Sprintf("%s has ids in another case than their streams do, "+
						"so %q misses the events of the stream %q", f.path, e.key+":"+value, id),
						"query that stream's tag beside it, since no rule can change a value's case")
					return
				}
				if slices.ContainsFunc(e.fields, func(g *field) bool { return g.values[other] != nil }) {
					found.Warn("case_differs",
						fmt.Sprintf("the same id gives both %q and %q", e.key+":"+value, e.key+":"+other),
						"query both, since no rule can change a value's case")
					return
				}
			}
		}
	}
}
