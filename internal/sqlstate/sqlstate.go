// Package sqlstate tells PostgreSQL's errors apart.
package sqlstate

import (
	"errors"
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

	IdleTimeout    Code = "25P03"
	ReadOnly       Code = "25006"
	Serialization  Code = "40001"
	Deadlock       Code = "40P01"
	NoPrivilege    Code = "42501"
	FunctionExists Code = "42723"
	TableExists    Code = "42P07"
	// Tagging is raised by the SQL function read, with the tag's key as its detail.
	Tagging       Code = "TR001"
	HasDependents Code = "2BP01"
	LockTimeout   Code = "55P03"
)

// Passing reports whether err is a failure of the network or the server that may well go away.
func Passing(err error) bool {
	if _, fromServer := errors.AsType[*pgconn.PgError](err); fromServer {
		return Is(err, ClassConnection, ClassRollback, ClassResources, ClassOperator, LockTimeout, ReadOnly)
	}
	_, network := errors.AsType[net.Error](err)
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	return network || connecting || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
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
