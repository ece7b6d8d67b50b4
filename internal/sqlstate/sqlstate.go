// Package sqlstate tells PostgreSQL's errors apart.
package sqlstate

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Code is an SQLSTATE, or the two characters of a class of them.
type Code string

// The classes and codes that Tributary acts on.
const (
	ClassConnection Code = "08"
	ClassData       Code = "22"
	ClassIntegrity  Code = "23"
	ClassLimit      Code = "54"
	ClassRollback   Code = "40"
	ClassResources  Code = "53"
	ClassOperator   Code = "57"
	ClassRaised     Code = "P0"

	Duplicate      Code = "23505"
	IdleTimeout    Code = "25P03"
	ReadOnly       Code = "25006"
	Serialization  Code = "40001"
	Deadlock       Code = "40P01"
	NoPrivilege    Code = "42501"
	FunctionExists Code = "42723"
	ObjectExists   Code = "42710"
	TableExists    Code = "42P07"
	// These two come where a pooler does not keep a client's prepared statements.
	StatementExists    Code = "42P05"
	NoStatement        Code = "26000"
	OutOfMemory        Code = "53200"
	TooManyConnections Code = "53300"
	// ConnectionFailed is the start of the codes of its class but for a breach of the protocol.
	ConnectionFailed Code = "0800"
	// ServerStopping is the start of the codes for a server that stops, starts or ends the session.
	ServerStopping    Code = "57P"
	ActiveTransaction Code = "25001"
	Canceled          Code = "57014"
	// Tagging is raised by the SQL function read, with the tag's key as its detail.
	Tagging       Code = "TR001"
	HasDependents Code = "2BP01"
	LockTimeout   Code = "55P03"

	// A statement meets these when what it needs has been dropped. The SQL function require_whole raises NotWhole.
	NoDatabase Code = "3D000"
	NoSchema   Code = "3F000"
	NoTable    Code = "42P01"
	NoColumn   Code = "42703"
	NoFunction Code = "42883"
	NoObject   Code = "42704"
	Internal   Code = "XX000"
	NotWhole   Code = "TR010"

	// The SQL functions bridge_broken and write_rows raise these.
	BridgeBroken Code = "TR002"
	RowBusy      Code = "TR003"
	RowTaken     Code = "TR004"
	RowRefused   Code = "TR005"
)

// Passing reports whether err is a failure of the network or the server that may well go away.
func Passing(err error) bool {
	if _, fromServer := errors.AsType[*pgconn.PgError](err); fromServer {
		return Is(err, ClassConnection, ClassRollback, ClassResources, ClassOperator, LockTimeout, ReadOnly) ||
			PeerLost(err)
	}
	_, network := errors.AsType[net.Error](err)
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	return network || connecting || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, pgconn.ErrConnClosed)
}

// Unreachable reports whether err is a passing failure in which the server did not get to judge the statement.
func Unreachable(err error) bool {
	if _, fromServer := errors.AsType[*pgconn.PgError](err); fromServer {
		return Is(err, ClassConnection, ServerStopping, TooManyConnections) || PeerLost(err)
	}
	return Passing(err)
}

// PeerLost reports whether the session lives, but its server has lost another that it needs, such as a Citus worker.
func PeerLost(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" && (Is(err, ConnectionFailed, ServerStopping) ||
		// Citus gives this no code of its own, and does not translate it.
		strings.HasPrefix(pgErr.Message, "failure on connection marked as essential"))
}

// Rejected reports whether the server refused a statement for what it says, and would do so again for any role.
func Rejected(err error) bool {
	_, fromServer := errors.AsType[*pgconn.PgError](err)
	return fromServer && !Is(err, NoPrivilege) && (!Passing(err) || Is(err, ReadOnly))
}

// Is reports whether err is a server error with one of the codes.
func Is(err error, codes ...Code) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.ContainsFunc(codes, func(c Code) bool { return strings.HasPrefix(pgErr.Code, string(c)) })
}

// Explain adds the next step to those errors that come of how the servers, the pool or its role are set up.
func Explain(err error) error {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	switch {
	case PeerLost(err):
		return fmt.Errorf("%w; the server cannot reach another that it needs, such as a Citus worker: "+
			"try again once that is back", err)
	case Is(err, StatementExists, NoStatement):
		return fmt.Errorf("%w; a pooler is not keeping prepared statements: "+
			"add default_query_exec_mode=cache_describe to the connection string", err)
	case Is(err, NoPrivilege) &&
		(strings.Contains(pgErr.Message, "for function") || strings.Contains(pgErr.Message, "for procedure")):
		return fmt.Errorf("%w; grant the role EXECUTE ON ALL ROUTINES in the log's schema, "+
			"and revoke it on append_events if the role only reads", err)
	case Is(err, NoPrivilege) && strings.Contains(pgErr.Message, "for schema"):
		return fmt.Errorf("%w; grant the role USAGE on it, or wait if a restore is running, which grants last", err)
	case Is(err, NoPrivilege) && strings.Contains(pgErr.Message, "for table"):
		return fmt.Errorf("%w; give the role the grants that Tributary's docs/dcb.md and docs/consumers.md list", err)
	}
	return err
}
