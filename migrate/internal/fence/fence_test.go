package fence

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

func TestTriggers(t *testing.T) {
	tables := catalog.Members{{Name: "public.ev"}, {Name: `public."Part's"`, InheritsTriggers: true}}
	golden.Check(t, "partitioned", installSQL(tables, pg.Log{Name: "Log's"}))
}
