package telemetry

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
)

func outcome(err error) attribute.KeyValue {
	const key = attribute.Key("tributary.outcome")
	switch {
	case err == nil:
		return key.String("ok")
	case errors.Is(err, dcb.ErrConflict):
		return key.String("conflict")
	case errors.Is(err, dcb.ErrOutcomeUnknown):
		return key.String("unknown")
	case errors.Is(err, dcb.ErrGateTimeout):
		return key.String("gate_timeout")
	}
	return key.String("error")
}

// failed leaves out a conflict, which is the log doing its job.
func failed(err error) bool { return err != nil && !errors.Is(err, dcb.ErrConflict) }

// The log's own errors come first, because they may wrap the context's.
var namedErrors = []struct {
	err  error
	name string
}{
	{dcb.ErrOutcomeUnknown, "dcb.ErrOutcomeUnknown"},
	{dcb.ErrGateTimeout, "dcb.ErrGateTimeout"},
	{dcb.ErrInvalid, "dcb.ErrInvalid"},
	{dcb.ErrDuplicateID, "dcb.ErrDuplicateID"},
	{dcb.ErrNotCutOver, "dcb.ErrNotCutOver"},
	{dcb.ErrTagIncomplete, "dcb.ErrTagIncomplete"},
	{dcb.ErrStaleSnapshot, "dcb.ErrStaleSnapshot"},
	{dcb.ErrHistoryChanged, "dcb.ErrHistoryChanged"},
	{dcb.ErrRowRefused, "dcb.ErrRowRefused"},
	{dcb.ErrBridgeBroken, "dcb.ErrBridgeBroken"},
	{dcb.ErrSchema, "dcb.ErrSchema"},
	{context.Canceled, "context.Canceled"},
	{context.DeadlineExceeded, "context.DeadlineExceeded"},
}

// failure describes a failed call as OpenTelemetry's conventions for databases do: by the server's code if there is
// one, and else by the error's name. It is empty for a call that did not fail.
func failure(err error) []attribute.KeyValue {
	if !failed(err) {
		return nil
	}
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		return []attribute.KeyValue{semconv.ErrorTypeKey.String(server.Code), semconv.DBResponseStatusCode(server.Code)}
	}
	for _, known := range namedErrors {
		if errors.Is(err, known.err) {
			return []attribute.KeyValue{semconv.ErrorTypeKey.String(known.name)}
		}
	}
	if sqlstate.Passing(err) {
		return []attribute.KeyValue{semconv.ErrorTypeKey.String("connection")}
	}
	return []attribute.KeyValue{semconv.ErrorTypeOther}
}
