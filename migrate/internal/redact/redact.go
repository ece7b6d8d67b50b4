// Package redact erases values from chosen events, and from every copy that the log and its tables hold.
//
// An event and its row are erased each on its own, since either may lack the other or differ from it. The row is then
// read again through the mapping, which shows whether that worked, and gives the event the bytes that verify expects.
package redact

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/stream"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/payload"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/rules"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// ErrRemains means that a redaction has left a copy, or would.
var ErrRemains = errors.New("an erased value remains")

// Job is a request, and the log that it is for.
type Job struct {
	job.Env
	Request
	Rules rules.Set
	// State is nil in a log with no migration.
	State *mirror.State
	// Sources are the log's tables that still exist.
	Sources []*source.Source
	// Drain is set on an open bridge, and absorbs its backlog.
	Drain func(context.Context) error

	// renewed are the tag's rules of schema 7 as they would be stored now, which sees through JSON encoded twice.
	renewed rules.Set
}

// Result is what a redaction changes.
type Result struct {
	Applied       bool
	Chosen, Rows  int64
	Changed       []int64
	Tags, Columns []string
}

var (
	// errMoved means that an event or a row was changed after it was read.
	errMoved = errors.New("the events or their rows kept changing")
	// errRehearsed ends the transaction of a redaction that only shows what it would do.
	errRehearsed = errors.New("rehearsed")
)

// Run does it all in one transaction, which it takes back unless the request says Apply.
func (j Job) Run(ctx context.Context) (Result, error) {
	if err := j.prepare(ctx); err != nil {
		return Result{}, err
	}
	for n := 1; ; n++ {
		a := &attempt{Job: j, values: newValues(), judge: judge(ctx, j.Conn), tables: newTables(j.Sources)}
		a.targets, _ = j.targets() // prepare has checked them.
		err := j.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return a.run(ctx) })
		j.Locks.NotePause()
		switch {
		case errors.Is(err, errMoved) && n < j.Locks.Attempts:
			continue
		case errors.Is(err, errMoved):
			return Result{}, fmt.Errorf("%w: %w, so nothing was erased; try again", finding.ErrBusy, err)
		case err != nil && !errors.Is(err, errRehearsed):
			return Result{}, err
		}
		a.result.Applied = j.Apply
		return a.result, a.conclude(ctx)
	}
}

func (j *Job) prepare(ctx context.Context) error {
	all, err := j.targets()
	if err == nil {
		err = all.checkFilters(ctx, j.Conn)
	}
	if err != nil {
		return err
	}
	var lacking *string
	if err := j.Conn.QueryRow(ctx, j.sql("rights")).Scan(&lacking); err != nil {
		return err
	}
	if lacking != nil {
		j.Found.Problem("no_right", "a redaction takes rights that appending does not give, and this role lacks "+
			*lacking, "connect as the log's owner, or as a role that has been granted them")
	}
	if j.State != nil && j.State.Unindexed {
		j.Found.Problem("copying", "the first copy is unfinished", "finish it with backfill run")
	}
	for _, r := range j.Rules {
		if !r.Complete && strings.HasPrefix(j.Tag, r.Key+":") {
			j.Found.Problem("rule_unfinished", "the rule "+finding.ShellQuote(r.Text)+" is unfinished, so the tag "+
				"may not find all its events", "finish the backfill tag command that was interrupted")
		}
	}
	if err := j.Found.Refusal(); err != nil {
		return err
	}
	if err := j.renewRules(ctx); err != nil || j.Drain == nil {
		return err
	}
	return j.Drain(ctx)
}

func (j *Job) renewRules(ctx context.Context) error {
	for _, r := range j.Rules {
		if !strings.HasPrefix(j.Tag, r.Key+":") {
			continue
		}
		now, err := rules.Set{}.With(ctx, j.Conn, []string{r.Text})
		if err != nil {
			return err
		}
		if now[0].Path != r.Path {
			j.renewed = append(j.renewed, now[0])
		}
	}
	return nil
}

func (j Job) sql(name string) string { return onLog(name, j.Log) }

func onLog(name string, log pg.Log) string {
	return pg.Render(templates, name, struct {
		Log                  pg.Log
		LinkType, RowDeleted string
	}{log, stream.LinkType, mirror.RowDeleted})
}

// attempt is one transaction.
type attempt struct {
	Job
	targets targets
	judge   payload.Judge
	values  values

	events []*event
	tables []*table
	// shared holds the unmapped columns' values that other streams have too.
	shared map[[2]string]bool
	// times are those at which the chosen events occurred.
	times map[string]bool

	result Result
	// remains and warnings are told only if the attempt is the last.
	remains, warnings findings
}

func (a *attempt) run(ctx context.Context) error {
	for _, step := range []func(context.Context) error{
		a.chooseEvents, a.findRows, a.checkChoice, a.erasePaths, a.eraseCopies, a.checkEffect, a.scrubTexts,
		a.lookAround, a.writeRows, a.settleEvents, a.lookAtEvents,
	} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	if !a.Apply {
		if err := a.amendEvents(ctx); err != nil {
			return err
		}
		a.lookAtTags()
		return errRehearsed
	}
	return a.Locks.Patiently(ctx, a.Log.Gate(), func() error {
		return a.Conn.Transaction(ctx, pgx.ReadCommitted, func() error { return a.store(ctx) })
	})
}

// store is the only step that holds appends up.
func (a *attempt) store(ctx context.Context) error {
	if err := a.Locks.Stall(ctx, `LOCK TABLE `+a.Log.Qualify("gate")+` IN EXCLUSIVE MODE`); err != nil {
		return err
	}
	if err := a.amendEvents(ctx); err != nil {
		return err
	}
	a.lookAtTags()
	return a.record(ctx)
}

func (a *attempt) warn(code, message, remedy string) {
	a.warnings = append(a.warnings, finding.Finding{Code: code, Message: message, Remedy: remedy})
}

// conclude follows the transaction.
func (a *attempt) conclude(ctx context.Context) error {
	var err error
	if a.Apply && a.Drain != nil {
		// A row that the log lacked may have been absorbed meanwhile. Its event now follows it.
		err = a.Drain(ctx)
	}
	if err == nil {
		err = a.lookAtKeys(ctx)
	}
	a.lookAtRows()
	if a.Apply && slices.Contains(a.result.Tags, a.Tag) {
		for i, f := range a.remains {
			if inEvents(f) {
				a.remains[i].Remedy += ", and choose the events by --position, since their tag has gone"
			}
		}
	}
	a.Found.Warnings = append(a.Found.Warnings, a.warnings...)
	a.Found.Problems = append(a.Found.Problems, a.remains...)
	for _, list := range []*[]string{&a.result.Tags, &a.result.Columns} {
		slices.Sort(*list)
		*list = slices.Compact(*list)
	}
	outcome := map[bool]string{true: "the rest is erased", false: "nothing has been changed"}[a.Apply]
	switch {
	case err != nil && a.Apply:
		return fmt.Errorf("the redaction is committed, but the look for what remains has failed: %w", err)
	case err != nil || len(a.remains) == 0:
		return err
	}
	return fmt.Errorf("%w, and %s: %s; %s", ErrRemains, outcome, a.remains[0].Message, a.remains[0].Remedy)
}
