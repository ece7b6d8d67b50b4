package integration_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// bridgeLedger bridges an empty ledger whose rows have ids, and adds the table that project fills.
func bridgeLedger(t *testing.T, db *pgtest.DB) *pgtest.DB {
	t.Helper()
	db.Exec(fixture.Ledger(0) + `
		ALTER TABLE ledger ADD event_id uuid NOT NULL UNIQUE, ALTER payload DROP NOT NULL;
		CREATE TABLE model (position bigint)`)
	config := migrate.Config{Table: "ledger", Bridge: true, Tags: []string{ownerRule}}
	_, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	return db
}

// withoutAbsorbing leaves it to readers to take old code's rows into the log.
func withoutAbsorbing(t *testing.T, db *pgtest.DB) {
	t.Helper()
	function := db.Text(`SELECT pg_get_functiondef('dcb.append_group'::regproc)`)
	pgtest.Contains(t, function, "absorb()")
	db.Exec(strings.ReplaceAll(function, "absorb()", "false"))
}

// paced runs a step of old code's, and then rests. Go reads and then appends, so it would lose nearly every race
// against writers that never pause. The rest is in step with the machine's speed.
func paced(r *rand.Rand, step func() error) error {
	began := time.Now()
	err := step()
	time.Sleep(min(time.Since(began)*time.Duration(r.IntN(24)), 200*time.Millisecond))
	return err
}

// oldRow is what old code inserts.
type oldRow struct {
	id                uuid.UUID
	slot              slot
	eventType         string
	payload, metadata []byte
}

// manner is one of the ways in which old code writes.
type manner int

const (
	plainly manner = iota
	onConflict
	slowly
	rolledBack
	inSavepoints
	manners
)

var (
	errTaken      = errors.New("the version is taken")
	errRolledBack = errors.New("old code has rolled back")
)

// write inserts all the rows or none. Any error but errTaken and errRolledBack is one that old code should not meet.
func (m manner) write(ctx context.Context, pool *pgxpool.Pool, r *rand.Rand, rows ...oldRow) error {
	if m == plainly && len(rows) == 1 {
		return rows[0].insert(ctx, pool, "")
	}
	return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
		for _, row := range rows {
			if err := m.insert(ctx, tx, row); err != nil {
				return err
			}
		}
		if m == slowly || m == rolledBack {
			// Often longer than Go waits for a row.
			time.Sleep(time.Duration(r.IntN(20)) * time.Millisecond)
		}
		if m == rolledBack {
			return errRolledBack
		}
		return nil
	})
}

func (m manner) insert(ctx context.Context, tx pgx.Tx, row oldRow) error {
	switch m {
	case onConflict:
		return row.insert(ctx, tx, `ON CONFLICT (stream_id, sequence_number) DO NOTHING`)
	case inSavepoints:
		draft := oldRow{id: uuid.New(), slot: row.slot, eventType: "Draft"}
		err := pgx.BeginFunc(ctx, tx, func(inner pgx.Tx) error {
			if err := draft.insert(ctx, inner, ""); err != nil {
				return err
			}
			return errRolledBack
		})
		if !errors.Is(err, errRolledBack) {
			return err
		}
		return pgx.BeginFunc(ctx, tx, func(inner pgx.Tx) error { return row.insert(ctx, inner, "") })
	default:
		return row.insert(ctx, tx, "")
	}
}

type executor interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
}

func (row oldRow) insert(ctx context.Context, db executor, clause string) error {
	done, err := db.Exec(ctx, `INSERT INTO ledger (event_id, stream_id, sequence_number, event_type, payload, metadata)
		VALUES ($1, $2, $3, $4, $5, $6) `+clause,
		row.id, row.slot.stream, row.slot.version, row.eventType, row.payload, row.metadata)
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	if err == nil && done.RowsAffected() == 0 ||
		clause == "" && pgErr != nil && pgErr.Code == "23505" && pgErr.ConstraintName == "ledger_stream_version" {
		return errTaken
	}
	return err
}

// sameOnBothSides checks that the table's rows are the events of the log's streams, and that none needs a look.
func sameOnBothSides(t *testing.T, db *pgtest.DB) {
	t.Helper()
	report, err := migrate.Verify(t.Context(), db.Pool, migrate.Config{Table: "ledger"})
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Bridge, &migrate.BridgeStatus{})
	pgtest.Equal(t,
		db.Text(`SELECT ARRAY(SELECT ('stream:' || stream_id, sequence_number, event_type, event_id) FROM ledger
			ORDER BY event_id)::text`),
		db.Text(`SELECT ARRAY(SELECT (tags[1], versions[1], type, id) FROM dcb.events WHERE versions <> '{}'
			ORDER BY id)::text`))
}
