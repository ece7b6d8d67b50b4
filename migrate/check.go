package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/sqlstate"
)

// lastPosition leaves room above migrated history for new events.
const lastPosition = 9_000_000_000_000_000_000

const examplesShown = 5

// check is a test of single rows. Its SQL sees the source's columns and those of checkedRows.
type check struct {
	code    string
	applies bool
	// where selects the offending rows, and detail says more about one.
	where, detail string
	// message continues "3 rows have ...".
	message, remedy string
}

// checkedRows sets each row beside its neighbours. The planner drops the windows that a query does not use.
func (src *source) checkedRows() string {
	return `(
		SELECT *, lag(version) OVER in_stream AS version_before, lead(version) OVER in_stream AS version_after,
		       lag(position) OVER in_stream AS position_before, lag(key_parts) OVER in_stream AS key_before,
		       count(*) OVER (PARTITION BY position) AS with_position, count(*) OVER (PARTITION BY id) AS with_id
		FROM ` + src.rows + ` source WINDOW in_stream AS (PARTITION BY stream ORDER BY version, position)) checked`
}

const (
	repairRows = "repair them, or leave their streams out with --where"
	renumber   = "give --renumber, then translate old checkpoints with backfill checkpoint"
)

// soloChecks need only the row itself. So the copy and the view apply them too, to rows that come later.
func (src *source) soloChecks() []check {
	first := int64(0)
	if src.FirstVersion != nil {
		first = *src.FirstVersion
	}
	outOfRange := func(field Field) string {
		return fmt.Sprintf(`%[1]s < '%04[2]d-01-01 00:00+00' OR %[1]s >= '%[3]d-01-01 00:00+00'`, field, limits.FirstYear, limits.LastYear+1)
	}
	return []check{
		{"no_stream", true, `stream IS NULL OR stream = ''`, `''`, "no stream id", "give them one, or leave them out with --where"},
		{"long_stream", true, fmt.Sprintf(`octet_length(stream) > %d`, limits.StreamIDBytes), `octet_length(stream) || ' bytes'`,
			fmt.Sprintf("a stream id over the limit of %d bytes", limits.StreamIDBytes), "shorten it with --map stream=SQL, or leave the stream out with --where"},
		{"no_version", true, `version IS NULL`, `''`, "no version", repairRows},
		{"bad_version", true, fmt.Sprintf(`version NOT BETWEEN %d AND %d`, first, int64(lastPosition)), `''`,
			fmt.Sprintf("a version below %d or too large to continue", first), repairRows},
		{"no_type", src.has(FieldType), `type IS NULL OR type = ''`, `''`, "no type", "give them one, for example with --map \"type=coalesce(COLUMN, 'Unknown')\""},
		{"long_type", true, fmt.Sprintf(`octet_length(type) > %d`, limits.TypeBytes), `octet_length(type) || ' bytes'`,
			fmt.Sprintf("a type over the limit of %d bytes", limits.TypeBytes), "shorten it with --map type=SQL"},
		{"bad_time", true, outOfRange(FieldOccurredAt) + ` OR ` + outOfRange(FieldRecordedAt), `concat_ws(' and ', occurred_at, nullif(recorded_at, occurred_at))`,
			fmt.Sprintf("a time outside the years %d to %d", limits.FirstYear, limits.LastYear), "repair them, or turn such times into NULL with --map"},
	}
}

func (src *source) problemChecks() []check {
	kept := src.keepsPositions()
	return append(src.soloChecks(), []check{
		{"merged_streams", true, `key_parts <> key_before AND stream IS NOT NULL`, `'both ' || key_before || ' and ' || key_parts`,
			"a stream id that two different keys share", "join the key's parts another way with --map stream=SQL"},
		{"duplicate_version", true, `version IN (version_before, version_after) AND stream IS NOT NULL`, `''`,
			"the same stream and version as another row", "remove one of each, or leave the stream out with --where"},
		{"bad_position", kept, fmt.Sprintf(`position IS NULL OR position NOT BETWEEN 1 AND %d`, int64(lastPosition)), `''`,
			"a position that is missing, zero or less, or too large to continue", renumber},
		{"duplicate_position", kept && !src.unique(src.columnOf(FieldPosition)), `with_position > 1 AND position IS NOT NULL`, `''`,
			"the same position as another row", renumber},
		{"crossed_positions", kept, `position < position_before AND version > version_before AND stream IS NOT NULL`,
			`format('version %s is at position %s', version_before, position_before)`, "a position below that of an earlier version", renumber},
		{"duplicate_id", src.has(FieldID) && !src.uniqueIDs(), `with_id > 1 AND id IS NOT NULL`, `'id ' || id`,
			"the same id as another row", "give --map id=NULL, which derives new ids and keeps the column with each event"},
	}...)
}

// viewChecks find the rows that the view could not show as they were.
func (src *source) viewChecks() []check {
	holdsJSON := slices.ContainsFunc(src.columns, func(c *column) bool { return c.baseType == "json" && slices.Contains(src.Extra, c.name) })
	return []check{
		{"irreversible_key", true, `loose_parts`, `key_parts`, "a hyphen in the first part of the key, so the stream id cannot be split again", rejectInstead},
		{"irreversible_extra", holdsJSON, `strpos(extra::text, '\u0000') > 0`, `''`, `\u0000 in an unmapped column, which cannot be read back from JSON`, rejectInstead},
	}
}

func applying(checks []check) []check { return filter(checks, func(c check) bool { return c.applies }) }

// firstFailure is SQL for the message of the first check that a row fails, or NULL.
func firstFailure(checks []check) string {
	sql := "CASE"
	for _, c := range applying(checks) {
		sql += " WHEN " + c.where + " THEN " + literal(c.message)
	}
	return sql + " END"
}

func (src *source) uniqueIDs() bool {
	c := src.columnOf(FieldID)
	return src.unique(c) && c.kind == kindUUID
}

func warningChecks(firstVersion int64) []check {
	const harmless = "nothing, unless rows were lost: versions stay as they are, and each stream continues from its last"
	return []check{
		{"version_gap", true, `version - 1 > version_before`, `'follows version ' || version_before`, "a version that follows a gap", harmless},
		{"late_start", true, fmt.Sprintf(`version_before IS NULL AND version > %d`, firstVersion), `''`,
			fmt.Sprintf("a version above %d but none before it in the stream", firstVersion), harmless},
	}
}

// checkRows counts the rows and reports all that is wrong with them. It scans once, and again for each kind of finding.
func (s *session) checkRows(ctx context.Context) error {
	src := s.source
	problems, obstacles := applying(src.problemChecks()), applying(src.viewChecks())
	aggregates := []string{`count(*)`, `count(*) FILTER (WHERE version_before IS NULL AND version IS NOT NULL)`, `coalesce(min(version), -1)`}
	for _, c := range slices.Concat(problems, obstacles, warningChecks(0), warningChecks(1)) {
		aggregates = append(aggregates, `count(*) FILTER (WHERE `+c.where+`)`)
	}
	var numbers []int64
	err := s.conn.QueryRow(ctx, `SELECT ARRAY[`+strings.Join(aggregates, ", ")+`]::bigint[] FROM `+src.checkedRows()).Scan(&numbers)
	if err == nil {
		counts := &Counts{Rows: numbers[0], Streams: numbers[1], FirstVersion: s.firstVersion(numbers[2])}
		s.report.Counts = counts
		warnings := warningChecks(counts.FirstVersion)
		err = errors.Join(
			s.addFindings(ctx, &s.report.Problems, problems, numbers[3:]),
			s.addFindings(ctx, s.obstacleList(), obstacles, numbers[3+len(problems):]),
			s.addFindings(ctx, &s.report.Warnings, warnings, numbers[3+len(problems)+len(obstacles)+int(counts.FirstVersion)*len(warnings):]),
			s.evaluatePayloads(ctx))
	}
	if sqlstate.Rejected(err) {
		s.problem("unreadable_row", "the mapping fails on some row: "+err.Error(), "make the --map or --where expression hold for every row")
		return nil
	}
	if err != nil {
		return fmt.Errorf("check %s: %w", src.origin, err)
	}
	return nil
}

// evaluatePayloads finds the rows on which a payload's conversion would fail halfway through the copy.
func (s *session) evaluatePayloads(ctx context.Context) error {
	safe := func(field Field) bool { return !s.source.has(field) || s.source.columnOf(field) != nil }
	if safe(FieldData) && safe(FieldMetadata) && safe(FieldID) && s.conn.PgConn().ParameterStatus("server_encoding") == "UTF8" {
		return nil
	}
	return s.exec(ctx, `SELECT count(data), count(metadata), count(id), count(convert_to(tag || type, 'UTF8')) FROM `+s.source.rows+` source`)
}

func (s *session) firstVersion(lowest int64) int64 {
	if given := s.source.FirstVersion; given != nil {
		return *given
	}
	if lowest == 0 || lowest == 1 {
		return lowest
	}
	s.warn("first_version", "no stream begins at version 0 or 1, so new streams will count from 0",
		"give --first-version 1 if the application counts from 1")
	return 0
}

func (s *session) addFindings(ctx context.Context, to *[]Finding, checks []check, counts []int64) error {
	for i, c := range checks {
		if counts[i] == 0 {
			continue
		}
		examples, err := s.examples(ctx, `SELECT stream, version, position, `+c.detail+` AS detail FROM `+s.source.checkedRows()+` WHERE `+c.where,
			`stream, version, position`, examplesShown)
		if err != nil {
			return err
		}
		subject := fmt.Sprint(counts[i], " rows have ")
		if counts[i] == 1 {
			subject = "1 row has "
		}
		*to = append(filter(*to, func(f Finding) bool { return f.Code != c.code }), Finding{Code: c.code, Message: subject + c.message, Remedy: c.remedy, Rows: counts[i], Examples: examples})
	}
	return nil
}

// examples returns the first rows of a query that has the columns stream, version, position and detail.
func (s *session) examples(ctx context.Context, query, order string, limit int) ([]Row, error) {
	rows, err := s.conn.Query(ctx, fmt.Sprintf(`
		SELECT CASE WHEN octet_length(stream) > %d THEN left(stream, 40) || '...' ELSE stream END AS shown, version, position, detail
		FROM (%s) found ORDER BY %s LIMIT %d`, limits.StreamIDBytes, query, order, limit))
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Row])
}
