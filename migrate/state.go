package migrate

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// state is the row of the log's backfill table.
type state struct {
	// table is the legacy table's qualified SQL name.
	table string
	// keptAs is its name while a view stands in for it.
	keptAs  string
	mapping Mapping
	Copy
	checkpoint, firstVersion int64
	// floor is the position above which the last cutover began new events.
	floor                         int64
	verified, cutOver, rolledBack bool
	// unindexed is set while the log's indexes wait for the end of the first copy.
	unindexed bool
	// returned is set if a rollback has dealt with events, and left if some of those are in a stream but not in the table.
	returned, left bool
}

func (st *state) phase() Phase {
	switch {
	case st.cutOver:
		return PhaseCutOver
	case st.rolledBack:
		return PhaseRolledBack
	case st.verified:
		return PhaseVerified
	}
	return PhaseCopying
}

// stateSince is the schema version that has the backfill table.
const stateSince = 4

func (s *session) loadState(ctx context.Context) error {
	if s.installed < stateSince {
		return nil
	}
	var st state
	err := s.conn.QueryRow(ctx, `
		SELECT format('%I.%I', table_schema, table_name), mapping, copied, total, checkpoint, first_version, position_floor,
		       verified_at IS NOT NULL, cut_over_at IS NOT NULL, rolled_back_at IS NOT NULL, deferred_indexes IS NOT NULL,
		       coalesce(quote_ident(table_schema) || '.' || quote_ident(kept_name), ''),
		       EXISTS (SELECT FROM `+s.in("returned")+`),
		       EXISTS (SELECT FROM `+s.in("returned")+` JOIN `+s.in("events")+` USING (position) WHERE digest IS NULL AND versions <> '{}')
		FROM `+s.in("backfill")+`, `+s.in("store")).
		Scan(&st.table, &st.mapping, &st.Copied, &st.Total, &st.checkpoint, &st.firstVersion, &st.floor, &st.verified, &st.cutOver,
			&st.rolledBack, &st.unindexed, &st.keptAs, &st.returned, &st.left)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the backfill's state: %w", err)
	}
	s.state, s.report.Copy = &st, &st.Copy
	return nil
}

// updateState applies assignments to the stored state, and reads it again.
func (s *session) updateState(ctx context.Context, assignments string) error {
	if err := s.exec(ctx, `UPDATE `+s.in("backfill")+` SET `+assignments); err != nil {
		return fmt.Errorf("save the backfill's state: %w", err)
	}
	return s.loadState(ctx)
}

// needState refuses a call that only makes sense after a run.
func (s *session) needState() error {
	if s.state == nil {
		return fmt.Errorf("%w: nothing has been copied into schema %q; start with backfill run, or name the log's schema with --schema", ErrUsage, s.schema)
	}
	return s.schema.Check(s.installed)
}
