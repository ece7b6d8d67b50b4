package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// session is one call's connection, and what the call has learned so far.
type session struct {
	config Config
	pool   *pgxpool.Pool
	conn   *pgx.Conn
	schema schema.Name

	// installed is the log's schema version, and state is nil before the first run.
	installed int64
	state     *state
	source    *source
	report    Report
}

// What is copied must not depend on a role's or a server's defaults, and no row may be hidden.
const settings = `
	SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; SET row_security = off;
	SET DateStyle = 'ISO'; SET IntervalStyle = 'postgres'; SET extra_float_digits = 1; SET bytea_output = 'hex';
	SET default_transaction_isolation = 'read committed';
	SET statement_timeout = 0; SET idle_in_transaction_session_timeout = '1min';
	SET plan_cache_mode = force_custom_plan; SET jit = off; SET work_mem = '64MB';
	SELECT pg_catalog.set_config('search_path', 'pg_catalog, ' || pg_catalog.current_setting('search_path'), false)
	WHERE pg_catalog.current_setting('search_path') <> '';
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

type access bool

const (
	readOnly  access = false
	exclusive access = true
)

// withSession runs work on a connection of its own, with the stored state loaded.
func withSession(ctx context.Context, pool *pgxpool.Pool, config Config, mode access, work func(*session, context.Context) error) (Report, error) {
	s := &session{config: config, pool: pool, report: Report{Schema: cmp.Or(config.Schema, schema.Default), Phase: PhaseNone}}
	if err := s.checkConfig(); err != nil {
		return s.report, fmt.Errorf("%w: %w", ErrUsage, err)
	}
	pooled, err := pool.Acquire(ctx)
	if err != nil {
		return s.report, fmt.Errorf("connect: %w", err)
	}
	s.conn = pooled.Hijack()
	defer s.conn.Close(context.WithoutCancel(ctx))

	if err = s.start(ctx, mode); err == nil {
		err = work(s, ctx)
	}
	if s.state != nil {
		s.report.Phase = s.state.phase()
	}
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		err = fmt.Errorf("%w; connect as a role that owns the legacy table and the log's schema", err)
	}
	return s.report, err
}

func (s *session) checkConfig() (err error) {
	c := &s.config
	c.BatchSize, c.LockTimeout = cmp.Or(c.BatchSize, 10_000), cmp.Or(c.LockTimeout, 5*time.Second)
	switch {
	case s.pool == nil:
		return errors.New("the pool is nil; make one with pgxpool.New")
	case c.BatchSize < 0:
		return fmt.Errorf("the batch size is %d; give 1 or more", c.BatchSize)
	case c.LockTimeout < time.Millisecond || c.LockTimeout > 24*time.Hour:
		return fmt.Errorf("the lock timeout is %v; give one from 1ms to 24h", c.LockTimeout)
	case c.FirstVersion != nil && *c.FirstVersion != 0 && *c.FirstVersion != 1:
		return fmt.Errorf("the first version is %d; give 0 or 1", *c.FirstVersion)
	}
	s.schema, err = schema.Parse(s.report.Schema)
	return err
}

func (s *session) start(ctx context.Context, mode access) (err error) {
	if err := s.exec(ctx, settings); err != nil {
		return fmt.Errorf("set up the connection: %w", err)
	}
	// Ends a statement soon after its client is killed. Servers on some systems lack the setting.
	_ = s.exec(ctx, `SET client_connection_check_interval = '200ms'`)

	if mode == exclusive {
		err = s.lockOutOthers(ctx)
	} else {
		err = s.exec(ctx, `SET default_transaction_read_only = on`)
	}
	if err != nil {
		return err
	}
	if s.installed, err = s.schema.Version(ctx, s.pool); err != nil {
		return err
	}
	if s.installed > schema.Latest {
		return s.schema.Check(s.installed)
	}
	return s.loadState(ctx)
}

// lockOutOthers waits a little, because the backend of a run that was just killed may still hold the lock.
func (s *session) lockOutOthers(ctx context.Context) error {
	key := s.schema.LockKey("backfill")
	err := s.exec(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = '1s'; SELECT pg_advisory_lock(%d)`, key))
	if !sqlstate.Is(err, sqlstate.LockTimeout) {
		return err
	}
	return fmt.Errorf("%w: another backfill is running on schema %q%s; wait for it to end, and watch it with backfill status",
		ErrBusy, s.schema, s.holders(ctx, fmt.Sprintf(`locktype = 'advisory' AND (classid::bigint << 32 | objid::bigint) = %d`, key)))
}

// holders names the backends that hold locks of some kind, for an error message. It may find none.
func (s *session) holders(ctx context.Context, locks string) string {
	var pids string
	err := s.conn.QueryRow(ctx, `
		SELECT string_agg(DISTINCT coalesce('backend pid ' || pid, 'a prepared transaction'), ', ') FROM pg_locks
		WHERE granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND `+locks).Scan(&pids)
	if err != nil {
		return ""
	}
	return " (" + pids + ")"
}

func (s *session) exec(ctx context.Context, sql string) error {
	_, err := s.conn.Exec(ctx, sql)
	return err
}

// transaction commits if work succeeds. The work runs on the session's connection.
func (s *session) transaction(ctx context.Context, work func() error) error {
	return pgx.BeginFunc(ctx, s.conn, func(pgx.Tx) error { return work() })
}

// in returns the SQL name of one of the log's tables.
func (s *session) in(object string) string { return s.schema.Qualify(object) }

func (s *session) progress(step string, done, total int64) {
	if s.config.Progress != nil {
		s.config.Progress(Progress{step, done, max(total, done)})
	}
}

func (s *session) problem(code, message, remedy string) {
	s.report.Problems = append(s.report.Problems, Finding{Code: code, Message: message, Remedy: remedy})
}

func (s *session) warn(code, message, remedy string) {
	s.report.Warnings = append(s.report.Warnings, Finding{Code: code, Message: message, Remedy: remedy})
}

// refusal turns the problems found so far into an error, or nil if there are none.
func (s *session) refusal() error {
	problems := s.report.Problems
	if len(problems) == 0 {
		return nil
	}
	first := problems[0].Message
	if len(problems[0].Examples) > 0 {
		first += fmt.Sprintf(" (%v)", problems[0].Examples[0])
	}
	if len(problems) > 1 {
		first = fmt.Sprintf("%d problems, the first: %s", len(problems), first)
	}
	return fmt.Errorf("%w: %s; %s", ErrRefused, first, problems[0].Remedy)
}
