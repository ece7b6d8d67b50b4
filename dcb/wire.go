package dcb

// How a group travels. A server that waits for a client's bytes cannot be timed out, except in the first message
// after it has answered. So a group either arrives whole before the gate is taken, or is that one message.

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/schema"
)

// briefWait is how long a group that is already sent waits for the gate. commit_group has the same.
const briefWait = 100 * time.Millisecond

// wire sends groups on one connection. It goes below pgx, which would copy a large group several times
// over, and prepares no statements; so it is the same in every query mode, and behind a pooler.
type wire struct {
	conn   *pgx.Conn
	config *pgx.ConnConfig
	schema schema.Name
}

func newWire(conn *pgx.Conn, name schema.Name) wire { return wire{conn, conn.Config(), name} }

func begin(level pgx.TxIsoLevel) string { return `BEGIN ISOLATION LEVEL ` + string(level) + `;` }

// takeGate is SQL that waits up to a timeout, or with 0 for good.
func (w wire) takeGate(timeout time.Duration) string {
	return limitWait(timeout) + `LOCK TABLE ` + w.schema.Qualify("gate") + ` IN EXCLUSIVE MODE;`
}

func limitWait(timeout time.Duration) string {
	return fmt.Sprintf(`SET LOCAL lock_timeout = %d;`, min(timeout.Milliseconds(), math.MaxInt32))
}

// uploadTime allows a second for each megabyte.
func uploadTime(bytes int) time.Duration { return time.Duration(bytes) * time.Microsecond }

// limitUpload is SQL after which the server ends the session, and so frees the gate, if the next message is late.
func limitUpload(bytes int) string {
	return fmt.Sprintf(`SET LOCAL idle_in_transaction_session_timeout = %d;`,
		(5*time.Second + uploadTime(bytes)).Milliseconds())
}

// onlyText reports whether the connection must not be sent parameters.
func (w wire) onlyText() bool {
	return w.config.DefaultQueryExecMode == pgx.QueryExecModeSimpleProtocol
}

// commit runs a group's whole transaction in one round trip.
func (w wire) commit(ctx context.Context, level pgx.TxIsoLevel, m *message) (answer, error) {
	if m.asJSON {
		return w.inline(ctx, begin(level)+w.takeGate(briefWait), m, `COMMIT`)
	}
	sql := fmt.Sprintf(`CALL %s($1, $2, %t, NULL)`, w.schema.Qualify("commit_group"), level == pgx.Serializable)
	ctx, done := w.trace(ctx, sql)
	result := w.conn.PgConn().ExecParams(ctx, sql, [][]byte{m.bytes, m.payloads},
		nil, []int16{pgx.BinaryFormatCode}, nil).Read()
	done(result.Err)
	return decode([]*pgconn.Result{result}, result.Err)
}

// inline sends a group's JSON within a single message, between other statements. It is in base64, and so stays text.
func (w wire) inline(ctx context.Context, before string, m *message, after string) (answer, error) {
	parts := [...]string{
		before + `SELECT ` + w.schema.Qualify("append_group(") + w.schema.Qualify("parse_group") +
			`(pg_catalog.convert_from(pg_catalog.decode('`,
		`', 'base64'), pg_catalog.pg_client_encoding())), pg_catalog.decode('`,
		`', 'base64'));` + after,
	}
	var sql strings.Builder
	sql.Grow(base64.StdEncoding.EncodedLen(m.size()) + 8 + totalLength(parts[:]))
	for i, bytes := range [][]byte{m.bytes, m.payloads} {
		sql.WriteString(parts[i])
		encoder := base64.NewEncoder(base64.StdEncoding, &sql)
		_, _ = encoder.Write(bytes)
		_ = encoder.Close()
	}
	sql.WriteString(parts[2])
	return decode(w.execAs(ctx, sql.String(), strings.Join(parts[:], "?")))
}

// exec returns the results of the statements that ran.
func (w wire) exec(ctx context.Context, sql string) ([]*pgconn.Result, error) {
	return w.execAs(ctx, sql, sql)
}

func (w wire) execAs(ctx context.Context, sql, traced string) ([]*pgconn.Result, error) {
	ctx, done := w.trace(ctx, traced)
	results, err := w.conn.PgConn().Exec(ctx, sql).ReadAll()
	done(err)
	return results, err
}

// trace tells the connection's tracer of a statement, as pgx would.
func (w wire) trace(ctx context.Context, sql string) (context.Context, func(error)) {
	tracer := w.config.Tracer
	if tracer == nil {
		return ctx, func(error) {}
	}
	ctx = tracer.TraceQueryStart(ctx, w.conn, pgx.TraceQueryStartData{SQL: sql})
	return ctx, func(err error) { tracer.TraceQueryEnd(ctx, w.conn, pgx.TraceQueryEndData{Err: err}) }
}

// decode reads the one row among the results. It passes over fields that a newer schema has added.
func decode(results []*pgconn.Result, err error) (a answer, _ error) {
	for _, result := range results {
		if err == nil && len(result.Rows) > 0 {
			err = json.Unmarshal(result.Rows[0][0], &a)
		}
	}
	return a, err
}
