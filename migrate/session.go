package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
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
	rules     []rule
	source    *source
	report    Report

	// following is set between the passes of a run that follows.
	following bool
	// stalledSince is when writers last began to wait for this session.
	stalledSince time.Time
}

// What is copied must not depend on a role's or a server's defaults, and no row may be hidden.
const settings = `
	SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; SET row_security = off;
	SET DateStyle = 'ISO'; SET IntervalStyle = 'postgres'; SET extra_float_digits = 1; SET bytea_output = 'hex';
	SET default_transaction_isolation = 'read committed';
	SET statement_timeout = 0; SET idle_in_transaction_session_timeout = '1min';
	SET plan_cache_mode = force_custom_plan; SET jit = off; SET work_mem = '64MB'; SET maintenance_work_mem = '256MB';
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
		s.report.Phase, s.report.KeptTable = s.state.phase(), s.state.keptAs
	}
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		err = fmt.Errorf("%w; use a role that can read every row of the table, or that owns it for a cutover, and that owns the log's schema", err)
	}
	return s.report, err
}

func (s *session) checkConfig() (err error) {
	c := &s.config
	c.BatchSize, c.LockTimeout = cmp.Or(c.BatchSize, 10_000), cmp.Or(c.LockTimeout, 100*time.Millisecond)
	c.LockAttempts = cmp.Or(c.LockAttempts, 20)
	switch {
	case s.pool == nil:
		return errors.New("the pool is nil; make one with pgxpool.New")
	case c.BatchSize < 0:
		return fmt.Errorf("the batch size is %d; give 1 or more", c.BatchSize)
	case c.MaxRate < 0:
		return fmt.Errorf("the rate is %d; give 1 or more, or 0 for no bound", c.MaxRate)
	case c.LockAttempts < 0:
		return fmt.Errorf("the number of lock attempts is %d; give 1 or more", c.LockAttempts)
	case c.Follow && c.Cutover:
		return errors.New("--follow never gets to --cutover; run backfill cutover beside it when you are ready")
	case c.LockTimeout < time.Millisecond || c.LockTimeout > 24*time.Hour:
		return fmt.Errorf("the lock timeout is %v; give one from 1ms to 24h", c.LockTimeout)
	case c.FirstVersion != nil && *c.FirstVersion != 0 && *c.FirstVersion != 1:
		return fmt.Errorf("the first version is %d; give 0 or 1", *c.FirstVersion)
	}
	if c.MaxRate > 0 {
		c.BatchSize = min(c.BatchSize, max(c.MaxRate/10, 1))
	}
	s.schema, err = schema.Parse(s.report.Schema)
	return err
}

func (s *session) start(ctx context.Context, mode access) (err error) {
	// A pooler tells its clients process ids of its own.
	var backend uint32
	if err := s.conn.QueryRow(ctx, `SELECT pg_catalog.pg_backend_pid()`, pgx.QueryExecModeExec).Scan(&backend); err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	if backend != s.conn.PgConn().PID() && !s.config.SessionPooler {
		return fmt.Errorf("%w: this connection goes through a pooler such as PgBouncer, but the backfill keeps settings, locks and temporary tables "+
			"in a session of its own; connect to PostgreSQL directly, or give --session-pooler if the pooler is in session mode", ErrUsage)
	}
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
	if err := s.loadRules(ctx); err != nil {
		return err
	}
	return s.loadState(ctx)
}

// in returns the SQL name of one of the log's tables.
func (s *session) in(object string) string { return s.schema.Qualify(object) }

func (s *session) progress(step string, done, total int64) {
	if s.following {
		step, done, total = "following", s.state.Copied, 0
	} else {
		total = max(total, done)
	}
	if s.config.Progress != nil {
		s.config.Progress(Progress{step, done, total})
	}
}

func (s *session) problem(code, message, remedy string) {
	s.report.Problems = append(s.report.Problems, Finding{Code: code, Message: message, Remedy: remedy})
}

func (s *session) warn(code, message, remedy string) {
	if !slices.ContainsFunc(s.report.Warnings, func(f Finding) bool { return f.Message == message }) {
		s.report.Warnings = append(s.report.Warnings, Finding{Code: code, Message: message, Remedy: remedy})
	}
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
