// Package bridge is the switch after which the table stays a table, and the log is open beside it.
//
// Triggers note each written row in a queue, from which the log absorbs it: see migrations/functions/absorb.sql.
// This package generates the few functions that know the table, and puts them in place and takes them away.
package bridge

import (
	"cmp"
	"context"
	"embed"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/mirror"
	"github.com/tributary/tributary/migrate/internal/pg"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Kind is the bridge's name among the switches.
const Kind mirror.SwitchKind = "bridge"

// Bridge is a table and its log, with what it takes to keep them in step.
type Bridge struct {
	mirror.Pair
	// table has the triggers. It is the source's, unless that is a join.
	table *catalog.Table
	// links is nil unless a second table links its events into further streams.
	links *catalog.Table
	// key is nil if no index finds a row again.
	key key
	// writing says how an event from Go becomes a row.
	writing writing
	// member is the table as it is stored, or is about to be, and members are all those of the log.
	member  Member
	members Members

	// Joining is set for a table that is new to a log which has others.
	Joining bool
}

// New works out a bridge for a log's only table, and changes nothing. The pair's state may be nil.
func New(ctx context.Context, p mirror.Pair) (*Bridge, error) {
	only := Member{Table: p.Source.Origin, Mapping: p.Source.Mapping}
	if p.State != nil {
		only.Mapping = p.State.Mapping
	}
	return NewAmong(ctx, p, only, Members{only})
}

// NewAmong is New for one of several tables.
func NewAmong(ctx context.Context, p mirror.Pair, member Member, all Members) (b *Bridge, err error) {
	b = &Bridge{Pair: p, table: p.Source.Table, member: member, members: all}
	if p.Source.Joined() {
		if b.table, err = catalog.Describe(ctx, p.Conn, p.Source.Origin); err != nil {
			return nil, err
		}
	}
	b.key = chooseKey(b.table, p.Source)
	if err := b.findLinks(ctx); err != nil {
		return nil, err
	}
	if b.writing, err = planWriting(ctx, p.Conn, p.Source); err != nil {
		return nil, fmt.Errorf("see how to write to %s: %w", p.Source.Origin, err)
	}
	return b, nil
}

// Check reports what stands in the way of a bridge.
func (b *Bridge) Check(ctx context.Context, obstacle finding.Reporter) error {
	if !b.table.IsTable {
		obstacle("cannot_bridge", b.table.Origin+" is no table, so a bridge could not see its rows come",
			"name the table that old code inserts into, and reach other tables by subqueries in --map; or cut over")
		return nil
	}
	if b.key == nil {
		obstacle("cannot_bridge", "no index finds a row of "+b.table.Origin+" by its position, stream or key, "+
			"as a bridge must for each new one", "create one, with CREATE INDEX CONCURRENTLY")
	}
	var unowned, foreign, unreadable *string
	err := b.Conn.QueryRow(ctx, pg.Render(templates, "check", b.definition())).Scan(&unowned, &foreign, &unreadable)
	if err != nil {
		return fmt.Errorf("look at %s: %w", b.table.Origin, err)
	}
	if unowned != nil {
		obstacle("not_owner", "a bridge must own "+*unowned+", to put triggers on it",
			"connect as its owner for the bridge")
	}
	if foreign != nil {
		obstacle("cannot_bridge", "a bridge cannot see the rows that come to "+*foreign,
			"keep them in ordinary tables in this database")
	}
	if unreadable != nil {
		obstacle("log_owner", "the log's owner absorbs the rows, and may not read all those of "+*unreadable,
			"grant it SELECT there, and BYPASSRLS if there is row security; or give the log the table's owner")
	}
	return cmp.Or(b.checkLinks(ctx, obstacle), b.checkLeft(ctx, obstacle))
}

// checkLeft refuses a log whose streams are ahead of the table's. Old code's next rows would all be set aside.
func (b *Bridge) checkLeft(ctx context.Context, obstacle finding.Reporter) error {
	if b.State == nil || !b.State.Left {
		return nil
	}
	var left int64
	err := b.Conn.QueryRow(ctx, pg.Render(templates, "left", b.definition())).Scan(&left)
	if left > 0 {
		obstacle("left_in_log", fmt.Sprintf("a rollback has left %d events in streams that the table lacks, "+
			"and old code would use their versions again", left), "cut over, or bridge into a new --schema")
	}
	return err
}

// WarnOfLimits says what new code will meet, even though nothing stops the bridge.
func (b *Bridge) WarnOfLimits(ctx context.Context) error {
	b.writing.warn(b.Found, b.Source)
	b.warnOfLostFills()
	if err := b.warnOfRewriters(ctx); err != nil {
		return err
	}
	secured, err := b.Conn.Texts(ctx, pg.Render(templates, "secured", b.definition()))
	if len(secured) > 0 {
		b.Found.Warn("row_security", secured[0]+" has row security, and the log has no policies: "+
			"whoever may read it sees every row", "grant the log only to roles that may see them all")
	}
	return err
}

// Heads names the table of stream heads that Go's appends would advance, or is "".
func (b *Bridge) Heads() string {
	if b.writing.Heads == nil {
		return ""
	}
	return b.writing.Heads.Origin
}

// ReadOnly is why Go cannot append to the table's streams, or "".
func (b *Bridge) ReadOnly() string { return b.writing.Refusal }
