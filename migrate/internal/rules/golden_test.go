package rules

import (
	"testing"

	"github.com/tributary/tributary/internal/testkit/golden"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate/internal/pg"
)

func TestSQLOfRules(t *testing.T) {
	var set Set
	for _, text := range []string{`customer=$.customerId`, `It's:sku = $."it's"[*]`} {
		r, err := parse(text)
		pgtest.Must(t, err)
		set = append(set, r)
	}
	log := pg.Log{Name: "dcb"}
	removal := set[0].removal(log, Set{{Key: "customer", Path: `$"extra"."customer"`}})
	golden.Check(t, "rules", set.storeSQL(log), set.TagsOfRow(log), set[1].tagBatchSQL(log), set[1].passedSQL(log),
		pg.Render(templates, "untag_batch", removal), pg.Render(templates, "doubtful", removal))
}
