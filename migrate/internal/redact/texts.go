package redact

import (
	"context"
	"fmt"
	"regexp"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// atPosition is how a consumer's failure names its event.
var atPosition = regexp.MustCompile(`at position (\d+):`)

// scrubTexts replaces the stored error messages that quote a value, or that are about an erased event and so may
// quote it in any form.
func (a *attempt) scrubTexts(ctx context.Context) error {
	erased := map[string]bool{}
	for _, e := range a.events {
		erased[fmt.Sprint(e.position)] = e.hasChanged() || len(e.untag) > 0
	}
	type stored struct{ Table, Column, Position, Text string }
	texts, err := pg.Structs[stored](ctx, a.Conn, a.sql("texts"))
	if err != nil {
		return fmt.Errorf("read the stored error messages: %w", err)
	}
	for _, s := range texts {
		if m := atPosition.FindStringSubmatch(s.Text); m != nil && s.Position == "" {
			s.Position = m[1]
		}
		if !erased[s.Position] && !a.values.areIn(s.Text) {
			continue
		}
		instead := "its text has been erased"
		if at := atPosition.FindStringIndex(s.Text); at != nil && !a.values.areIn(s.Text[:at[1]]) {
			instead = s.Text[:at[1]] + " " + instead
		}
		// A consumer keeps its row locked for as long as a batch takes. No other lock is held yet.
		update := fmt.Sprintf(`UPDATE %s SET %[2]s = $1 WHERE %[2]s = $2`, a.Log.Qualify(s.Table), s.Column)
		if s.Table == "parked" {
			update += ` AND position = ` + s.Position
		}
		err := a.Conn.Run(ctx, `SET LOCAL lock_timeout = '1min'`)
		if err == nil {
			_, err = a.Conn.Exec(ctx, update, instead, s.Text)
		}
		if err != nil {
			return fmt.Errorf("erase an error message in %s: %w", a.Log.Qualify(s.Table), err)
		}
	}
	return nil
}
