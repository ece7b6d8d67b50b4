// Package gate lets a consumer learn that its handler has appended, and so holds a log's gate.
// The note travels on the connection, which every savepoint and wrapper of a transaction shares.
package gate

import "github.com/jackc/pgx/v5"

const key = "tributary.gate"

// Note records that the connection's transaction has taken a gate.
func Note(conn *pgx.Conn) { conn.PgConn().CustomData()[key] = true }

// Taken reports whether Note has been called since Taken last was.
func Taken(conn *pgx.Conn) bool {
	data := conn.PgConn().CustomData()
	_, taken := data[key]
	delete(data, key)
	return taken
}
