package bridge

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// function is the user's own, which writes Go's events. Its first Required parameters have no default.
type function struct {
	Name         string
	Names, Types []string
	Required     int
}

// callWith returns a statement that gives the user's function the fields of an event that its parameters name.
func callWith(ctx context.Context, conn *pg.Conn, src *source.Source, event string) (string, error) {
	refuse := func(why string) error {
		return fmt.Errorf("%w: --write-with %s: %s", finding.ErrUsage, finding.ShellQuote(src.WriteWith), why)
	}
	rows, _ := conn.Query(ctx, templates.Text("parameters"), src.WriteWith, src.Schema)
	found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[function])
	switch {
	case err != nil && !sqlstate.Rejected(err):
		return "", err
	case len(found) == 0:
		return "", refuse("there is no such function; give [SCHEMA.]NAME without parentheses, or none")
	case len(found) > 1:
		return "", refuse("several functions have that name; give yours one of its own")
	}
	f := found[0]
	var arguments []string
	for i, sqlType := range f.Types {
		// An underscore keeps a parameter's name apart from a column's.
		if i < len(f.Names) && slices.Contains(source.EventFields(), strings.TrimPrefix(f.Names[i], "_")) {
			field := strings.TrimPrefix(f.Names[i], "_")
			arguments = append(arguments, fmt.Sprintf("%s => event.%s::%s", pg.Ident(f.Names[i]), field, sqlType))
		} else if i < f.Required {
			return "", refuse(fmt.Sprintf("its parameter %d is no field of an event; name it one of %s, "+
				"with or without a leading _", i+1, strings.Join(source.EventFields(), ", ")))
		}
	}
	call := f.Name + "(" + strings.Join(arguments, ", ") + ")"
	if _, err := conn.PgConn().Prepare(ctx, "", "SELECT "+call+" FROM "+source.NoEvent(), nil); err != nil {
		return "", refuse(err.Error() + "; give its parameters types that the event's fields can be cast to")
	}
	return "PERFORM " + call + " FROM " + event, nil
}
