package view

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/job"
)

// Events hold enums and composites as text. Once such a type has changed, the view would show NULL for old events,
// and store new ones in another spelling. So it asks the function legacy_types first, which fails until that is undone.

// UndoTypeChange is the remedy for what [ChangedType] finds.
const UndoTypeChange = "undo that with ALTER TYPE; it can be done again after a rollback"

// frozenTypes are those that the view watches.
func (v View) frozenTypes(ctx context.Context) ([]catalog.Type, error) {
	types, err := v.Source.Types(ctx, v.Conn)
	return slices.DeleteFunc(types, func(t catalog.Type) bool { return t.Unnameable }), err
}

func (v View) warnOfTypes(ctx context.Context) error {
	types, err := v.Source.Types(ctx, v.Conn)
	if len(types) == 0 {
		return err
	}
	var names []string
	for _, t := range types {
		names = append(names, t.Name)
	}
	v.Found.Warn("frozen_type", "events cannot follow a change to the type "+strings.Join(names, " or ")+
		", so the view fails once a value is renamed or the attributes change, until that is undone",
		"make such changes before the cutover, or after a rollback")
	return err
}

// ChangedType describes a type that is not as it was when the view was made, or is "".
func ChangedType(ctx context.Context, env job.Env) (string, error) {
	function := env.Log.Qualify("legacy_types")
	var watched bool
	err := env.Conn.QueryRow(ctx, `SELECT to_regproc($1) IS NOT NULL`, function).Scan(&watched)
	if err != nil || !watched {
		return "", err
	}
	ask := func() error { return env.Conn.Run(ctx, `SELECT `+function+`()`) }
	err = env.Conn.Transaction(ctx, pgx.ReadCommitted, ask)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && sqlstate.Is(err, notInPrerequisiteState) {
		return pgErr.Message, nil
	}
	return "", err
}

const notInPrerequisiteState sqlstate.Code = "55000"
