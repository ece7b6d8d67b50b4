package migrate

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/stream"
)

var errNotAsWritten = errors.New("the row does not read back with the event's stream, version and position")

// giveBack returns a range of events. If the table refuses it, it halves the range until it has the event at fault.
func (r *rollback) giveBack(ctx context.Context, after, last int64) error {
	err := r.transaction(ctx, pgx.ReadCommitted, func() error { return r.insertRange(ctx, after, last) })
	if !errors.Is(err, errNotAsWritten) && !sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassData, sqlstate.ClassRaised, sqlstate.ClassLimit) {
		return err
	}
	if middle := after + (last-after)/2; middle > after {
		if err := r.giveBack(ctx, after, middle); err != nil {
			return err
		}
		return r.giveBack(ctx, middle, last)
	}
	reason := err.Error()
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		reason = pgErr.Message
	}
	_, err = r.conn.Exec(ctx, `INSERT INTO `+r.in("returned")+` (position, reason) VALUES ($1, $2)`, last, reason)
	return err
}

func (r *rollback) insertRange(ctx context.Context, after, last int64) error {
	src := r.source
	reasons := `CASE WHEN cardinality(e.versions) = 0 THEN 'it is in no stream' WHEN cardinality(e.versions) > 1 THEN 'it is in several streams'`
	events := fmt.Sprintf(`(SELECT position, type, tags[1] AS tag, versions[1] AS version FROM %[1]s WHERE position > %[2]d AND position <= %[3]d) t
		JOIN (SELECT position AS at, id, versions, data, metadata, extra, verbatim, occurred_at, recorded_at FROM %[1]s WHERE position > %[2]d AND position <= %[3]d) e
		ON e.at = t.position`, r.in("events"), after, last)
	if r.columns == nil {
		return r.exec(ctx, fmt.Sprintf(`INSERT INTO %s (position, reason) SELECT position, %s ELSE %s END FROM %s`,
			r.in("returned"), reasons, literal("the mapping cannot be reversed: "+r.irreversible.Error()), events))
	}

	var names, values []string
	for _, l := range r.columns {
		if l.generated {
			continue
		}
		reasons += fmt.Sprintf(` WHEN %s IS NOT NULL AND %s IS NULL THEN %s`, l.original, l.value, literal("column "+l.quoted+" cannot hold its "+string(l.field)))
		value := l.value
		if l.field == "" && l.fallback != "" {
			value = fmt.Sprintf(`CASE WHEN e.extra IS NULL THEN coalesce(%[1]s, %[2]s) ELSE %[1]s END`, l.value, l.fallback)
		}
		names, values = append(names, l.quoted), append(values, value)
	}
	var wanted, returned int64
	err := r.conn.QueryRow(ctx, fmt.Sprintf(`
		WITH judged AS MATERIALIZED (
			SELECT position, tag, version, %[1]s END AS reason FROM %[2]s
		), written AS (
			INSERT INTO %[3]s (%[4]s) OVERRIDING SYSTEM VALUE
			SELECT %[5]s FROM %[2]s WHERE position IN (SELECT position FROM judged WHERE reason IS NULL) ORDER BY position RETURNING *
		), noted AS (
			INSERT INTO %[6]s (position, digest, extra, reason)
			SELECT j.position, %[7]s, r.extra, NULL FROM judged j JOIN %[8]s r ON r.tag = j.tag AND r.version = j.version
			WHERE reason IS NULL AND coalesce(r.position = j.position, true)
			UNION ALL SELECT position, NULL, NULL, reason FROM judged WHERE reason IS NOT NULL
			RETURNING position, digest
		), renumbered AS (
			INSERT INTO %[9]s SELECT position, position FROM noted WHERE digest IS NOT NULL AND %[10]t
		)
		SELECT (SELECT count(*) FROM judged WHERE reason IS NULL), count(digest) FROM noted`,
		reasons, events, src.quoted, strings.Join(names, ", "), strings.Join(values, ", "),
		r.in("returned"), rowDigest, src.over("written", "true"), r.in("renumbered"), src.Renumber)).Scan(&wanted, &returned)
	if err != nil {
		return err
	}
	if returned != wanted {
		return errNotAsWritten
	}
	r.returned += returned
	return nil
}

// reportLeft stops the rollback if the table could not take some events, unless they may be left.
func (r *rollback) reportLeft(ctx context.Context) error {
	if r.done-r.state.floor == r.returned {
		return nil
	}
	left := Finding{Code: "left_in_log", Message: "the table cannot hold some events", Rows: r.done - r.state.floor - r.returned}
	var err error
	left.Examples, err = r.examples(ctx, fmt.Sprintf(`
		SELECT CASE WHEN versions <> '{}' THEN substr(tags[1], %d) END AS stream, versions[1] AS version, position, reason AS detail
		FROM %s JOIN %s USING (position) WHERE reason IS NOT NULL AND position > %d`, len(stream.Prefix)+1, r.in("returned"), r.in("events"), r.state.floor),
		`position`, differencesShown)
	if err != nil {
		return err
	}
	if r.config.LeaveInLog {
		left.Remedy = "read them from the log, where they stay; " + r.in("returned") + " lists them"
		r.report.Warnings = append(filter(r.report.Warnings, func(f Finding) bool { return f.Code != left.Code }), left)
		return nil
	}
	left.Remedy = "change " + r.source.quoted + " to take them, as by adding a partition, or give --leave-in-log to roll back without them"
	r.report.Problems = []Finding{left}
	return r.refusal()
}
