package source_test

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/source"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
)

func TestMappingInBothDirections(t *testing.T) {
	for name, src := range map[string]*source.Source{"plain": sourcetest.Plain(t), "ornate": sourcetest.Ornate(t)} {
		golden.Check(t, name+"_rows", src.Rows())

		likenesses, err := src.Likenesses(sourcetest.Log)
		pgtest.Must(t, err)
		var columns []string
		for _, l := range likenesses {
			columns = append(columns, l.Quoted+" = "+l.Value)
		}
		golden.Check(t, name+"_columns", columns...)
	}
}

func TestChecks(t *testing.T) {
	src := sourcetest.Plain(t)
	golden.Check(t, "checks",
		strings.ReplaceAll(src.SurveySQL(), src.Rows(), "<rows>"), source.FirstFailure(src.SoloChecks()))
}
