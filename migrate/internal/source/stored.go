package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Stored is the mapping of a copy that is being resumed.
type Stored struct {
	Mapping
	Log pg.Log
	// Final is set after a cutover. CountsFrom is the log's first version, once the log is open.
	Final      bool
	CountsFrom int64
	// OnBridge is set while the log is bridged, and Correctable for a call that may then change the mapping.
	OnBridge, Correctable bool
	// KeptAs is the table's name while a view stands in for it.
	KeptAs string
	// Afresh is the command that would begin another copy.
	Afresh string
}

// refuseChanges reports a mapping that would make other events than those copied so far.
func (stored *Stored) refuseChanges(found *finding.List, now Mapping) {
	var changes []string
	compare := func(what, before, after string) {
		if before != after {
			before, after = cmp.Or(before, "not set"), cmp.Or(after, "not set")
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", what, before, after))
		}
	}
	for _, field := range Fields() {
		compare(string(field), stored.Fields[field], now.Fields[field])
	}
	compare("--preset", stored.Preset, now.Preset)
	compare("--where", stored.Where, now.Where)
	compare("--renumber", fmt.Sprint(stored.Renumber), fmt.Sprint(now.Renumber))
	compare("--time-zone", stored.TimeZone, now.TimeZone)
	if (stored.Final || stored.OnBridge) && now.FirstVersion != nil {
		compare("--first-version", fmt.Sprint(stored.CountsFrom), fmt.Sprint(*now.FirstVersion))
	}
	switch {
	case len(changes) > 0:
		remedy := "leave the flags out to use the stored mapping, or copy afresh with " + stored.Afresh
		if stored.Final {
			remedy = "leave the flags out: after cutover the mapping is final"
		} else if stored.OnBridge {
			remedy = "leave the flags out to use the stored mapping, or correct it with backfill bridge"
		}
		found.Problem("mapping_changed",
			"the mapping has changed since the copy began: "+strings.Join(changes, "; "), remedy)
	case !slices.Equal(stored.Extra, now.Extra) && !stored.OnBridge:
		const message = "the table's unmapped columns were %q at the last run, and are now %q"
		found.Warn("columns_changed", fmt.Sprintf(message, stored.Extra, now.Extra),
			"allow for the next run to rewrite every event's extra")
	}
}

// asAtCutover hides the columns that the table has gained since: events know nothing of them, so a returned row
// takes their defaults. It reports those that the table has lost.
func (stored *Stored) asAtCutover(found *finding.List, t *catalog.Table) *catalog.Table {
	now := unmapped(t, stored.Fields)
	for _, name := range stored.Extra {
		if !slices.Contains(now, name) {
			found.Problem("columns_changed", fmt.Sprintf("%s has lost its column %q since the cutover", t.Quoted, name),
				"add it again, or give it its name back")
		}
	}
	return t.Only(func(c *catalog.Column) bool {
		return slices.Contains(stored.Extra, c.Name) || !slices.Contains(now, c.Name)
	})
}
