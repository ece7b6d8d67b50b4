package source

import (
	"strings"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// warnOfMapping reports what follows from the mapping alone.
func (src *Source) warnOfMapping(found *finding.List) {
	switch {
	case src.Renumber:
		found.Warn("renumbered", "events get new positions",
			"translate each stored checkpoint with backfill checkpoint")
	case !src.Has(FieldPosition) && len(found.Problems) == 0:
		order := "version"
		if src.Has(FieldOccurredAt) || src.Has(FieldRecordedAt) {
			order = "time, keeping each stream in version order"
		}
		found.Warn("no_position", "no column holds a global position, so events are numbered by "+order,
			"if one does, give --map position=COLUMN")
	}
	if omitted := src.OmittedParts(); len(omitted) > 0 {
		found.Warn("narrow_stream", "the stream id leaves out "+strings.Join(omitted.Quoted(), " and ")+
			" of the table's key, so a row is refused if its stream exists under another key",
			"unless that cannot happen, give "+src.wholeKeyFlag())
	}
	if caveat := presetNamed(src.Preset).caveat; caveat != "" {
		found.Warn("preset_caveat", "preset "+src.Preset+": "+caveat,
			"if that does not suit, give --map, or migrate a view of your own with --preset none")
	}
	const wholePasses = "so each pass reads the whole table, and stages it in temporary space"
	switch {
	case src.Ranged() || src.Prefix != "":
	case src.Renumber:
		found.Warn("unindexed", "the log has positions of its own, "+wholePasses, "allow for the time and the space")
	default:
		found.Warn("unindexed", "no index gives the rows in the order of their positions, "+wholePasses,
			"allow for the time and the space, or index the position column if there is one")
	}
	if src.Where != "" {
		found.Warn("partial", "rows that --where leaves out stay in the table, "+
			"and after a cutover no more of them can be written, Go cannot take their versions, "+
			"and a rollback cannot return an event that does not meet it",
			"make sure that nothing still has to write those streams")
	}
}
