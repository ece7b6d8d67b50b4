package handover

import (
	"context"
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
)

func TestCaptureTriggers(t *testing.T) {
	tables := catalog.Members{{Name: "public.ev"}, {Name: "public.child"}, {Name: "public.p", InheritsTriggers: true}}
	golden.Check(t, "capture", captureSQL(tables, sourcetest.Log))
}

func TestCatchingUpEndsOnceItGainsNothing(t *testing.T) {
	for want, rounds := range map[int][]int64{2: {900, 199, 0}, 3: {900, 500, 700, 0}} {
		var done int
		pgtest.Must(t, shorten(t.Context(), func(context.Context) (int64, error) {
			done++
			return rounds[done-1], nil
		}))
		pgtest.Equal(t, done, want)
	}
}
