package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/rules"
	"github.com/tributary/tributary/migrate/internal/source"
)

// AddRules stores the Config's Tags in the log of its Schema, and applies them to history in batches.
// Appends go on, and get the tags from the start. Until history is done, a query on a rule's key fails with
// dcb.ErrTagIncomplete. Call it again to resume; a rule that the log has is not added twice, but one from
// before schema 8 begins to read JSON that is encoded twice.
// The Report warns of the named consumers that have passed events which gain a tag: they do not go back.
//
// A rule is "[Type:]key=path". The path is an SQL/JSON path into the data, or starts from $metadata, $extra (the
// unmapped columns), $stream, $category or $entity. Each string, number or boolean that it finds gives the tag
// "key:value".
//
// It fails with [ErrUsage] on a bad rule, with [ErrRefused] if the Config says RequireHits and a rule has none,
// with dcb.ErrSchema where there is no log, and with [ErrBusy] as [Run] does.
func AddRules(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return changeRules(ctx, pool, config, func(c *call) error {
		// One lost column must not keep another's rule from being mended.
		if err := takeRules(ctx, c, c.Found.Warn); err != nil {
			return err
		}
		if config.RequireHits {
			if err := cmp.Or(c.rules.RequireHits(ctx, c.Env), c.Found.Refusal()); err != nil {
				return err
			}
		}
		return applyRules(ctx, c)
	})
}

// RemoveRules stops the rules in the Config's Tags, and takes back in batches the tags that only they gave.
// Those of a writer or of another rule stay; the Report warns of any that stay because the log cannot tell.
// It works in any phase, while appends go on. Until it is done, a query on a rule's key fails with
// dcb.ErrTagIncomplete. Call it again to resume.
//
// It fails with [ErrUsage], and removes nothing, if the log lacks one of the rules; with [ErrRefused] if a rule
// tags history under a column's former name, and the rule for its new name would stay; and otherwise as AddRules does.
func RemoveRules(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return changeRules(ctx, pool, config, func(c *call) error {
		if len(config.Tags) == 0 {
			return fmt.Errorf("%w: no rule is named; give those to remove in Tags", ErrUsage)
		}
		c.showRules = true
		named, err := c.rules.Named(ctx, c.Conn, config.Tags)
		if err != nil {
			return err
		}
		if err := install(ctx, c); err != nil {
			return err
		}
		tables, err := bridgedColumns(ctx, c)
		if err != nil {
			return err
		}
		if err := c.rules.KeepForHistory(ctx, c.Env, named, unmappedColumns(c, tables)); err != nil {
			return err
		}
		if err := c.rules.Stop(ctx, c.Env, named); err != nil {
			return err
		}
		return applyRules(ctx, c)
	})
}

func changeRules(ctx context.Context, pool *pgxpool.Pool, config Config, change func(*call) error) (Report, error) {
	config.Restart, config.Bridge, config.Cutover, config.Follow = false, false, false, false
	return perform(ctx, pool, config, exclusive, func(c *call) error {
		if c.installed == 0 {
			return c.Log.Check(c.installed)
		}
		return change(c)
	})
}

// readRules adds the Config's rules to the call's, but not yet to the log's.
func readRules(ctx context.Context, c *call) error { return takeRules(ctx, c, c.Found.Problem) }

// takeRules is readRules, with the choice of how to report a rule whose column a bridged table has lost.
func takeRules(ctx context.Context, c *call, lost finding.Reporter) (err error) {
	if c.config.Restart {
		c.rules = nil
	}
	c.showRules = true
	// A table that could not be mapped has problems to report first.
	if c.rules, err = c.rules.With(ctx, c.Conn, c.config.Tags); err != nil || len(c.Found.Problems) > 0 {
		return err
	}
	tables, err := bridgedColumns(ctx, c)
	if err != nil {
		return err
	}
	if c.rules.ReportLost(lost, tables); len(c.Found.Problems) > 0 {
		return nil
	}
	return c.rules.CheckColumns(c.Found, unmappedColumns(c, tables))
}

// foundColumns holds the unmapped columns of the tables that this call has mapped.
func foundColumns(c *call) map[string][]string {
	found := map[string][]string{}
	if c.report.Mapping != nil {
		found[c.report.Table] = c.report.Mapping.Extra
	}
	for _, m := range c.report.Members {
		if m.Mapping != nil {
			found[m.Table] = m.Mapping.Extra
		}
	}
	return found
}

// bridgedColumns is nil unless a rule reads the columns of a table that is or was bridged, and is still the truth.
func bridgedColumns(ctx context.Context, c *call) ([]rules.Columns, error) {
	if c.state == nil || !c.state.Mapping.Bridged || c.cutOver() || c.config.Restart || !c.rules.ReadsColumns() {
		return nil, nil
	}
	tables, err := bridge.LoadColumns(ctx, c.Env)
	for i, t := range tables {
		if names, ok := foundColumns(c)[t.Table]; ok {
			tables[i].Present = names
		}
	}
	return tables, err
}

// unmappedColumns names those of all the log's tables: as this call has found them, or else as they are stored.
func unmappedColumns(c *call, bridged []rules.Columns) (names []string) {
	if c.report.Mapping != nil {
		return c.report.Mapping.Extra
	}
	found := foundColumns(c)
	for _, t := range bridged {
		found[t.Table] = t.Present
	}
	for _, m := range c.members {
		if _, ok := found[m.Table]; !ok {
			found[m.Table] = m.Mapping.Extra
		}
	}
	for _, table := range slices.Sorted(maps.Keys(found)) {
		names = append(names, found[table]...)
	}
	return names
}

// applyRules stores the rules that are new, and finishes all that are unfinished.
func applyRules(ctx context.Context, c *call) error {
	if c.rules.Unfinished() == nil && !needsStandIns(c) {
		return nil
	}
	if err := install(ctx, c); err != nil {
		return err
	}
	tables, err := bridgedColumns(ctx, c)
	if err != nil {
		return err
	}
	if err := prepareColumns(ctx, c, unmappedColumns(c, tables)); err != nil {
		return err
	}
	if err := c.rules.Store(ctx, c.Env); err != nil {
		return err
	}
	if err := bridge.RelyOn(ctx, c.Env, c.rules, tables); err != nil || c.rules.Unfinished() == nil {
		return err
	}
	if c.state != nil && c.state.Checkpoint > 0 {
		if err := c.state.BuildIndexes(ctx, c.Env); err != nil {
			return err
		}
	}
	err = c.rules.Finish(ctx, c.Env)
	for _, r := range c.rules {
		if r.Removing && r.Complete {
			c.report.Removed = append(c.report.Removed, RemovedRule{r.Text, r.Taken})
		}
	}
	return err
}

// needsStandIns is false once a cutover has settled them, since the table that told of them may be dropped.
func needsStandIns(c *call) bool {
	return c.state != nil && c.rules.ReadsColumns() && (!c.cutOver() || c.rules.AddsColumnRule())
}

// prepareColumns lets rules read the unmapped columns of the events from Go that a cutover leaves without a row.
func prepareColumns(ctx context.Context, c *call, unmapped []string) error {
	if !needsStandIns(c) {
		return nil
	}
	src := &source.Source{Mapping: c.state.Mapping}
	if m := c.report.Mapping; m != nil && !c.cutOver() {
		src.Fill, src.Extra = m.Fill, m.Extra
	}
	values := rules.StandIns{}
	// Once the kept table has been dropped, the view still has its defaults.
	for _, name := range []string{c.state.KeptAs, cmp.Or(c.report.Table, c.state.Table)} {
		t, err := catalog.Describe(ctx, c.Conn, name)
		if errors.Is(err, ErrUsage) {
			continue
		} else if err != nil {
			return err
		}
		src.Table = t
		values = c.rules.StandIns(c.Log, src)
		if err := values.Install(ctx, c.Env, src.TimeZone); err != nil {
			return err
		}
		break
	}
	at := rules.Stage{CuttingOver: c.config.Cutover && !c.cutOver(), Bridged: c.bridged()}
	return cmp.Or(c.rules.WarnOfRowless(ctx, c.Env, unmapped, values, at), c.Found.Refusal())
}
