package telemetry_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// failures gives the attributes that describe an error, for each span and then for each series of append durations.
func (r recorder) failures(t *testing.T) (all []string) {
	t.Helper()
	add := func(set attribute.Set) {
		set, _ = set.Filter(attribute.NewAllowKeysFilter("error.type", "db.response.status_code"))
		all = append(all, labels(set))
	}
	for _, span := range r.spans.Ended() {
		set := attribute.NewSet(span.Attributes()...)
		pgtest.Equal(t, span.Status().Code == codes.Error, set.HasValue("error.type"))
		add(set)
	}
	for _, m := range r.metrics(t) {
		if m.Name == "tributary.append.duration" {
			for _, point := range m.Data.(metricdata.Histogram[float64]).DataPoints {
				add(point.Attributes)
			}
		}
	}
	return all
}

func TestAServersErrorHasItsCodeAsItsType(t *testing.T) {
	r := newRecorder(t)
	db, _ := logtest.New(t)
	role, pool := db.NewRole()
	db.Exec(`GRANT USAGE ON SCHEMA dcb TO ` + role + `; GRANT SELECT ON ALL TABLES IN SCHEMA dcb TO ` + role)
	log := logtest.Open(t, pool, dcb.WithObserver(r.observer))
	db.Exec(`REVOKE USAGE ON SCHEMA dcb FROM ` + role)

	_, err := log.Append(t.Context(), logtest.Events("Refused"))
	pgtest.Fails(t, err, nil, "42501")
	for _, err := range log.Read(t.Context(), dcb.All()) {
		pgtest.Fails(t, err, nil, "42501")
	}
	const want = "db.response.status_code=42501,error.type=42501"
	pgtest.Equal(t, r.failures(t), []string{want, want, want})
}

func TestOtherErrorsHaveTheirNamesAsTheirTypes(t *testing.T) {
	for _, c := range []struct {
		err  error
		want string
	}{
		{nil, ""},
		{&dcb.VersionError{Tag: "stream:a"}, ""},
		{fmt.Errorf("%w: tag %q", dcb.ErrTagIncomplete, "a"), "error.type=dcb.ErrTagIncomplete"},
		{fmt.Errorf("%w: %w", dcb.ErrOutcomeUnknown, context.Canceled), "error.type=dcb.ErrOutcomeUnknown"},
		{fmt.Errorf("append: %w", context.DeadlineExceeded), "error.type=context.DeadlineExceeded"},
		{fmt.Errorf("append: %w", io.ErrUnexpectedEOF), "error.type=connection"},
		{errors.New("anything else"), "error.type=_OTHER"},
	} {
		r := newRecorder(t)
		r.observer.Append(t.Context(), 1)(c.err)
		pgtest.Equal(t, r.failures(t), []string{c.want, c.want})
	}
}

// Samplers see only the attributes that a span starts with.
func TestASpanStartsWithTheSystemsName(t *testing.T) {
	r := newRecorder(t)
	done := r.observer.Read(t.Context())
	defer done(0, nil)
	pgtest.Equal(t, labels(attribute.NewSet(r.spans.Started()[0].Attributes()...)), "db.system.name=postgresql")
}
