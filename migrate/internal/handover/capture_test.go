package handover

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/source/sourcetest"
)

func TestCaptureTriggers(t *testing.T) {
	tables := catalog.Members{{Name: "public.ev"}, {Name: "public.child"}, {Name: "public.p", InheritsTriggers: true}}
	golden.Check(t, "capture", captureSQL(tables, sourcetest.Log))
}
