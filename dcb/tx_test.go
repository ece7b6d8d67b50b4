package dcb_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func begin(t *testing.T, db *pgtest.DB, level pgx.TxIsoLevel) pgx.Tx {
	t.Helper()
	return db.Hold(`SET TRANSACTION ISOLATION LEVEL ` + string(level) + `; SET LOCAL lock_timeout = '7s'`)
}

func TestAppendsShareTheFateOfTheTransaction(t *testing.T) {
	for _, level := range []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.RepeatableRead, pgx.Serializable} {
		db, log := logtest.New(t)
		impatient := logtest.Open(t, db.Pool, dcb.WithGateTimeout(50*time.Millisecond))
		for _, end := range []func(pgx.Tx, context.Context) error{pgx.Tx.Rollback, pgx.Tx.Commit} {
			tx := begin(t, db, level)
			inTx := log.WithTx(tx)
			head := logtest.Append(t, log, logtest.Events("Rival"))
			pgtest.Equal(t, logtest.Append(t, inTx, logtest.Events("Mine", "t")), head+1)
			_, err := inTx.Append(t.Context(), logtest.Events("Twice"), dcb.Condition{FailIfMatch: tagged("t")})
			pgtest.Fails(t, err, dcb.ErrConflict)
			pgtest.Equal(t, logtest.Append(t, inTx, logtest.Events("Mine")), head+2)
			pgtest.Equal(t, len(logtest.All(t, inTx)), len(logtest.All(t, log))+2)

			_, err = impatient.Append(t.Context(), logtest.Events("Waiting"))
			pgtest.Fails(t, err, dcb.ErrGateTimeout)
			var timeout string
			pgtest.Must(t, tx.QueryRow(t.Context(), `SHOW lock_timeout`).Scan(&timeout))
			pgtest.Equal(t, timeout, "7s")

			pgtest.Must(t, end(tx, t.Context()))
			_, err = inTx.Append(t.Context(), logtest.Events("Late"))
			pgtest.Fails(t, err, pgx.ErrTxClosed)
		}
		pgtest.Equal(t, db.Text(`SELECT string_agg(position || type, ' ' ORDER BY position) FROM dcb.events`),
			"1Rival 2Rival 3Mine 4Mine")
	}
}

func TestStaleSnapshotIsNeverJudged(t *testing.T) {
	db, log := logtest.New(t)
	for level, want := range map[pgx.TxIsoLevel]error{
		pgx.ReadCommitted:  dcb.ErrConflict,
		pgx.RepeatableRead: dcb.ErrStaleSnapshot, pgx.Serializable: dcb.ErrStaleSnapshot,
	} {
		inTx := log.WithTx(begin(t, db, level))
		var condition dcb.Condition
		condition.FailIfMatch = tagged("t")
		positions(t, inTx.Read(t.Context(), condition.FailIfMatch, dcb.NoteHead(&condition.After)))
		logtest.Append(t, log, logtest.Events("Rival", "t", "stream:"+string(level)))

		_, err := inTx.Append(t.Context(), logtest.Events("Mine"), condition)
		pgtest.Fails(t, err, want)
		pgtest.Equal(t, errors.Is(err, dcb.ErrConflict), level == pgx.ReadCommitted)
		if level != pgx.ReadCommitted {
			// The snapshot shows no such stream, but to call this a conflict would be wrong.
			_, err = inTx.AppendVersioned(t.Context(), logtest.Events("Mine", "stream:"+string(level)),
				[]dcb.TagVersion{{Tag: "stream:" + string(level)}})
			pgtest.Fails(t, err, dcb.ErrStaleSnapshot, "40001", "whole transaction")
		}
	}
	pgtest.Equal(t, len(logtest.All(t, log)), 3)
}

func TestGateTimeoutLeavesTheTransactionUsable(t *testing.T) {
	db, log := logtest.New(t, dcb.WithGateTimeout(50*time.Millisecond))
	holder, tx := db.Hold(holdGate), begin(t, db, pgx.ReadCommitted)
	_, err := log.WithTx(tx).Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, dcb.ErrGateTimeout)
	pgtest.Must(t, holder.Rollback(t.Context()))
	pgtest.Equal(t, logtest.Append(t, log.WithTx(tx), logtest.Events("E")), 1)

	pgtest.Fails(t, readError(log.WithTx(tx).Subscribe(t.Context(), dcb.All(), 0)), dcb.ErrInvalid, "cannot subscribe")
	_, err = log.WithTx(nil).Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, dcb.ErrInvalid, "nil")
}

func TestTransactionNeverWaitsForWhatCannotCome(t *testing.T) {
	db, log := logtest.New(t)
	tx := begin(t, db, pgx.RepeatableRead)
	nested, err := tx.Begin(t.Context())
	pgtest.Must(t, err)
	logtest.Append(t, log.WithTx(nested), logtest.Numbered(1100))
	for e, err := range log.WithTx(tx).Read(t.Context(), dcb.All()) {
		if pgtest.Must(t, err); e.Position == 1 {
			pgtest.Must(t, nested.Rollback(t.Context()))
		}
	}
	pgtest.Fails(t, log.WithTx(tx).WaitFor(t.Context(), 1), dcb.ErrInvalid, "cannot wait")
}

func TestStatementTimeoutOfTheTransactionIsNamed(t *testing.T) {
	db, log := logtest.New(t, dcb.WithGateTimeout(time.Minute))
	holder, tx := db.Hold(holdGate), db.Hold(`SET LOCAL statement_timeout = 400`)
	_, err := log.WithTx(tx).Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, dcb.ErrGateTimeout, "57014", "statement_timeout", "gate")
	pgtest.Must(t, holder.Rollback(t.Context()))

	db.Exec(`
		CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(60); RETURN NEW; END $$;
		CREATE TRIGGER slow BEFORE INSERT ON dcb.events EXECUTE FUNCTION slow()`)
	_, err = log.WithTx(tx).Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, nil, "57014", "statement_timeout", "fewer events")
	pgtest.Must(t, tx.Commit(t.Context()))
}
