package source

import (
	"fmt"
	"slices"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// LastPosition leaves room above migrated history for new events.
const LastPosition int64 = 9_000_000_000_000_000_000

// Check is a test of single rows. Its SQL sees the columns of [Source.Rows] and, in a survey, of sql/checked.sql.
type Check struct {
	Code string
	// Skip is set where no row can fail.
	Skip bool
	// Where selects the offending rows, and Detail, if any, says more about one.
	Where, Detail string
	// Message continues "3 rows have ...".
	Message, Remedy string
}

func applying(checks []Check) []Check {
	return slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return c.Skip })
}

// FirstFailure is SQL for the message of the first check that a row fails, or NULL.
func FirstFailure(checks []Check) string {
	return pg.Render(templates, "first_failure", applying(checks))
}

const (
	repairRows = "repair them, or leave their streams out with --where"
	renumber   = "give --renumber, then translate old checkpoints with backfill checkpoint"
)

// SoloChecks need only the row itself. So the copy and the view apply them too, to rows that come later.
func (src *Source) SoloChecks() []Check {
	outOfRange := func(field Field) string {
		const outside = `%[1]s < '%04[2]d-01-01 00:00+00' OR %[1]s >= '%[3]d-01-01 00:00+00'`
		return fmt.Sprintf(outside, field, limits.FirstYear, limits.LastYear+1)
	}
	return []Check{{
		Code: "no_stream", Where: `stream IS NULL OR stream = ''`,
		Message: "no stream id", Remedy: "give them one, or leave them out with --where",
	}, {
		Code: "long_stream", Where: fmt.Sprintf(`octet_length(stream) > %d`, limits.StreamIDBytes),
		Detail:  `octet_length(stream) || ' bytes'`,
		Message: fmt.Sprintf("a stream id over the limit of %d bytes", limits.StreamIDBytes),
		Remedy:  "shorten it with --map stream=SQL, or leave the stream out with --where",
	}, {
		Code: "no_version", Where: `version IS NULL`, Message: "no version", Remedy: repairRows,
	}, {
		Code: "bad_version", Where: fmt.Sprintf(`version NOT BETWEEN 0 AND %d`, LastPosition),
		Message: "a version below 0 or too large to continue", Remedy: repairRows,
	}, {
		Code: "no_type", Skip: !src.Has(FieldType), Where: `type IS NULL OR type = ''`,
		Message: "no type", Remedy: `give them one, for example with --map "type=coalesce(COLUMN, 'Unknown')"`,
	}, {
		Code: "long_type", Where: fmt.Sprintf(`octet_length(type) > %d`, limits.TypeBytes),
		Detail:  `octet_length(type) || ' bytes'`,
		Message: fmt.Sprintf("a type over the limit of %d bytes", limits.TypeBytes),
		Remedy:  "shorten it with --map type=SQL",
	}, {
		Code: "bad_time", Where: outOfRange(FieldOccurredAt) + ` OR ` + outOfRange(FieldRecordedAt),
		Detail:  `concat_ws(' and ', occurred_at, nullif(recorded_at, occurred_at))`,
		Message: fmt.Sprintf("a time outside the years %d to %d", limits.FirstYear, limits.LastYear),
		Remedy:  "repair them, or turn such times into NULL with --map",
	}}
}

// IDsMayRepeat reports whether two rows could give the same id.
func (src *Source) IDsMayRepeat() bool {
	id := src.ColumnOf(FieldID)
	return src.Has(FieldID) && (!src.Unique(id) || id.Kind != catalog.UUID)
}

func (src *Source) problemChecks() []Check {
	kept := src.KeepsPositions()
	separate := "give " + src.wholeKeyFlag()
	if !src.EscapesKey {
		separate += ", and --restart to copy afresh"
	}
	return append(src.SoloChecks(), []Check{{
		Code: "merged_streams", Where: `key_parts <> key_before AND stream IS NOT NULL`,
		Detail:  `'both ' || key_before || ' and ' || key_parts`,
		Message: "a stream id that two different keys share", Remedy: separate,
	}, {
		Code: "duplicate_version", Where: `version IN (version_before, version_after) AND stream IS NOT NULL`,
		Message: "the same stream and version as another row",
		Remedy:  "remove one of each, or leave the stream out with --where",
	}, {
		Code: "bad_position", Skip: !kept,
		Where:   fmt.Sprintf(`position IS NULL OR position NOT BETWEEN 1 AND %d`, LastPosition),
		Message: "a position that is missing, zero or less, or too large to continue", Remedy: renumber,
	}, {
		Code: "duplicate_position", Skip: !kept || src.Unique(src.ColumnOf(FieldPosition)),
		Where:   `with_position > 1 AND position IS NOT NULL`,
		Message: "the same position as another row", Remedy: renumber,
	}, {
		Code: "crossed_positions", Skip: !kept,
		Where:   `position < position_before AND version > version_before AND stream IS NOT NULL`,
		Detail:  `format('version %s is at position %s', version_before, position_before)`,
		Message: "a position below that of an earlier version", Remedy: renumber,
	}, {
		Code: "duplicate_id", Skip: !src.IDsMayRepeat(),
		Where: `with_id > 1 AND id IS NOT NULL`, Detail: `'id ' || id`,
		Message: "the same id as another row",
		Remedy:  "give --map id=NULL, which derives new ids and keeps the column with each event",
	}}...)
}

func (src *Source) warningChecks(firstVersion int64) []Check {
	const harmless = "nothing, unless rows were lost: versions stay as they are, " +
		"and each stream continues from its last"
	return []Check{{
		Code: "escaped_key", Skip: !src.EscapesKey, Where: `hyphenated`, Detail: `key_parts`,
		Message: "a key whose first parts need escaping in the stream id: %2D for a hyphen",
		Remedy: "spell these ids the same way in Go, or join the parts your own way with --map stream=SQL, " +
			"which rules out a view",
	}, {
		Code: "early_start", Where: fmt.Sprintf(`version_before IS NULL AND version BETWEEN 0 AND %d`, firstVersion-1),
		Message: fmt.Sprintf("version 0, although streams that Go begins will count from %d", firstVersion),
		Remedy: "in Go, expect streams.NoStream and not 0 for a new stream, since 0 also fits these; " +
			"or give --first-version 0",
	}, {
		Code: "version_gap", Where: `version - 1 > version_before`, Detail: `'follows version ' || version_before`,
		Message: "a version that follows a gap", Remedy: harmless,
	}, {
		Code: "late_start", Where: fmt.Sprintf(`version_before IS NULL AND version > %d`, firstVersion),
		Message: fmt.Sprintf("a version above %d but none before it in the stream", firstVersion), Remedy: harmless,
	}}
}
