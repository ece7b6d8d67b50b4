package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// positionSequences lists the sequences behind the position: its column's; for an expression or a view,
// all that feed the tables; and those that the preset names.
func (src *source) positionSequences() string {
	which := fmt.Sprint(src.has(FieldPosition))
	if c := src.columnOf(FieldPosition); c != nil && src.isTable {
		which = fmt.Sprint("attnum = ", c.number)
	}
	return `SELECT sequence FROM (` + sequencesSQL(src.family()) + `) fed WHERE ` + which +
		` UNION SELECT relation FROM (` + src.beside(presetNamed(src.Preset).sequences) + `) named WHERE relation IS NOT NULL`
}

// positionFloor is the highest position that anyone may have seen: in the log, in rows left out, or from the sequence.
func (s *session) positionFloor(ctx context.Context) (floor int64, err error) {
	src, highestRow := s.source, "NULL::bigint"
	if c := src.columnOf(FieldPosition); c != nil && src.holdsMore() {
		highestRow = fmt.Sprintf(`SELECT max(%[1]s) FROM %[2]s WHERE %[1]s <= %[3]d`, c.quoted, src.quoted, int64(lastPosition))
	} else if src.Renumber {
		highestRow = fmt.Sprintf(`SELECT max(old_position) FROM %s WHERE old_position <= %d`, s.in("renumbered"), int64(lastPosition))
	}
	// A client that draws blocks from a sequence with a step may use the whole of the last one.
	err = s.conn.QueryRow(ctx, `
		SELECT greatest(0, (SELECT max(position) FROM `+s.in("events")+`), (`+highestRow+`),
		       (SELECT max(pg_sequence_last_value(seqrelid) + seqincrement - 1) FROM pg_sequence
		        WHERE seqrelid IN (`+src.positionSequences()+`)))::bigint`).Scan(&floor)
	return floor, err
}

// advanceSequences makes the table's next position lie above one.
func (s *session) advanceSequences(ctx context.Context, above int64) error {
	// RESTART also voids the values that other sessions have cached. setval then marks the value as used.
	rows, err := s.conn.Query(ctx, `
		SELECT format('ALTER SEQUENCE %1$s RESTART WITH %2$s; SELECT setval(%1$L, %2$s);', seqrelid::regclass,
		              greatest(pg_sequence_last_value(seqrelid), $1::bigint + seqincrement - 1, seqmin))
		FROM pg_sequence WHERE seqrelid IN (`+s.source.positionSequences()+`)`, above)
	if err != nil {
		return err
	}
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	return s.exec(ctx, strings.Join(statements, ""))
}
