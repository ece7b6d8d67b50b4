package handover

import (
	"context"
	"fmt"
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// Trigger calls one of the log's functions when a legacy table is written to.
type Trigger struct {
	// Purpose is part of the trigger's name.
	Purpose string
	// When is, for example, "AFTER INSERT". ForEach is "ROW" or "STATEMENT".
	When, ForEach      string
	Function, Argument string
}

// On is SQL that puts the trigger on some tables. It fires also where triggers are switched off for replication.
//
// Statement triggers fire only on the table that a statement names, so each table gets one. Row triggers
// catch writes through a parent, and PostgreSQL hands them down to partitions, also to later ones.
func (t Trigger) On(tables catalog.Members, log pg.Log) string {
	if t.ForEach == "ROW" {
		tables = slices.DeleteFunc(slices.Clone(tables), func(m catalog.Member) bool { return m.InheritsTriggers })
	}
	// The number keeps the triggers of two logs apart.
	name := fmt.Sprintf("tributary_%s_%x", t.Purpose, log.LockKey("trigger"))
	return pg.Render(templates, "create_triggers", struct {
		Trigger
		Log    pg.Log
		Name   string
		Tables []string
	}{t, log, name, tables.Names()})
}

// DropTriggers drops every trigger that calls one of the log's functions.
func DropTriggers(ctx context.Context, env job.Env, function string) error {
	return alterTriggers(ctx, env, function, `DROP TRIGGER %1$I ON %2$s`)
}

// DisableTriggers disables every trigger that calls one of the log's functions.
func DisableTriggers(ctx context.Context, env job.Env, function string) error {
	return alterTriggers(ctx, env, function, `ALTER TABLE %2$s DISABLE TRIGGER %1$I`)
}

func alterTriggers(ctx context.Context, env job.Env, function, format string) error {
	fields := struct{ Function, Format string }{env.Log.Qualify(function), format}
	return env.Conn.RunEach(ctx, pg.Render(templates, "alter_triggers", fields))
}
