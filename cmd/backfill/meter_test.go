package main

import (
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestMeterGivesAnETAOfZeroOnlyAtTheEnd(t *testing.T) {
	var out strings.Builder
	m := newMeter(&out)
	for done := range int64(300) {
		m.show(migrate.Progress{Step: "copying", Done: done, Total: max(done, 10)})
	}
	pgtest.Equal(t, strings.Count(out.String(), "ETA 0s"), 1)
	pgtest.Equal(t, strings.Count(out.String(), "\n") < 10, true)
	pgtest.Contains(t, out.String(), "copying: 10 of 10 rows")
	pgtest.Contains(t, m.describe(migrate.Progress{Step: "copying", Done: 1e9, Total: 1e9 + 1}), "ETA 1s")
}
