package mirror

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
	"strings"
)

// The mapping has golden files in package source, so these stand a word in for it.
func TestStatements(t *testing.T) {
	for name, adjust := range map[string]func(*statements){
		"first_copy": func(*statements) {},
		"renumbered_after_rollback": func(s *statements) {
			s.Source.Renumber, s.HasRules, s.HasReturned = true, true, true
		},
	} {
		s := statements{Log: sourcetest.Log, Source: sourcetest.Plain(t), Tags: "<tags of r>"}
		adjust(&s)
		sc, events := scope{Rows: "<rows>", Events: "<events>"}, span{After: 10, Last: 20, Lost: s.HasReturned}
		columns := []source.Likeness{{
			Column: &catalog.Column{Quoted: "data"}, Field: source.FieldData, Value: "<data>", Original: "e.data",
		}}
		all := strings.Join([]string{
			s.missing(sc.Rows, "NULL", 7), s.insert(sc.Rows, nil), s.over("remove_stale", sc),
			s.revise(sc, columns, true), s.over("make_room", sc), s.giveBack(columns, events, s.HasReturned),
			s.leave("it's too long", events),
		}, "\n\n")
		all = strings.NewReplacer(
			s.Source.Over("written", "true"), "<written rows>",
			s.Source.Project("(SELECT <data> AS data)", "true"), "<the event as a row, mapped>",
			source.FirstFailure(s.Source.SoloChecks()), "<first failure>",
		).Replace(all)
		pgtest.Equal(t, strings.Contains(all, "<no value>"), false)
		golden.Check(t, name, all)
	}
}
