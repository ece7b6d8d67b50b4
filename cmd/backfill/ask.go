package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/tributary/tributary/migrate"
)

// ask puts the questions among some problems to the person at the terminal, and adds the answers to the Config.
// It reports whether the command is worth another try.
func (a *app) ask(ctx context.Context, problems []migrate.Finding) (answered bool) {
	if !a.canAsk() || len(a.tables) > 1 {
		return false
	}
	if a.config.RequireHits && len(problems) > 0 && problems[0].Code == "idle_rule" {
		a.config.RequireHits = !a.addAnyway(ctx, problems)
		return !a.config.RequireHits
	}
	for _, problem := range problems {
		name, isQuestion := strings.CutPrefix(problem.Code, "unmapped_")
		if !isQuestion || len(problem.Choices) == 0 {
			continue
		}
		a.meter.close()
		sql := a.choose(ctx, name, problem)
		if sql == "" || a.addMapping(name+"="+sql) != nil {
			return false
		}
		answered = true
		// The rows may settle the rest, once they can be read as streams.
		if field := migrate.Field(name); field == migrate.FieldStream || field == migrate.FieldVersion {
			break
		}
	}
	return answered
}

func (a *app) canAsk() bool { return a.answers != nil && !a.json }

func (a *app) addAnyway(ctx context.Context, idle []migrate.Finding) bool {
	a.meter.close()
	for _, problem := range idle {
		fmt.Fprintf(a.stderr, "backfill: %s\n", oneLine(problem.Message))
	}
	fmt.Fprint(a.stderr, "Add anyway? [y/N] ")
	answer := strings.ToLower(strings.TrimSpace(a.readLine(ctx)))
	return answer == "y" || answer == "yes"
}

// choose returns "" if the person gives no answer.
func (a *app) choose(ctx context.Context, field string, question migrate.Finding) string {
	fmt.Fprintf(a.stderr, "backfill %s:\n", oneLine(question.Message))
	for i, sql := range question.Choices {
		if sql == "NULL" {
			sql += " (there is none)"
		}
		fmt.Fprintf(a.stderr, "  %d  %s=%s\n", i+1, field, oneLine(sql))
	}
	for {
		fmt.Fprintf(a.stderr, "Choose from 1 to %d, or press Enter to stop: ", len(question.Choices))
		line := strings.TrimSpace(a.readLine(ctx))
		if line == "" {
			return ""
		}
		if n, err := strconv.Atoi(line); err == nil && n >= 1 && n <= len(question.Choices) {
			return question.Choices[n-1]
		}
	}
}

// readLine gives up on Ctrl-C, which does not end a read.
func (a *app) readLine(ctx context.Context) string {
	lines := make(chan string, 1)
	go func() {
		line, _ := a.answers.ReadString('\n')
		lines <- line
	}()
	select {
	case line := <-lines:
		return line
	case <-ctx.Done():
		return ""
	}
}
