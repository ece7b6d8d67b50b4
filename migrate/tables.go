package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/bridge"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Table is one of several that share a log. What it leaves out, the [Config] says for all.
type Table struct {
	// Name is [SCHEMA.]NAME, quoted as in SQL.
	Name string
	// Prefix and a hyphen go before the table's stream ids, for good. The default is the table's name.
	// A table that was migrated alone has none.
	Prefix string

	Preset, Where, TimeZone string
	Map                     map[Field]string
	Fill                    map[string]string
	Heads, WriteWith        string
}

// of returns the Config for one of its Tables.
func (c Config) of(t Table) Config {
	c.Table, c.Tables = t.Name, nil
	c.Preset, c.Where, c.TimeZone = cmp.Or(t.Preset, c.Preset), cmp.Or(t.Where, c.Where), cmp.Or(t.TimeZone, c.TimeZone)
	c.Heads, c.WriteWith = cmp.Or(t.Heads, c.Heads), cmp.Or(t.WriteWith, c.WriteWith)
	c.Map, c.Fill = overlaid(c.Map, t.Map), overlaid(c.Fill, t.Fill)
	return c
}

func overlaid[K comparable](under, over map[K]string) map[K]string {
	all := map[K]string{}
	maps.Copy(all, under)
	maps.Copy(all, over)
	return all
}

// shared reports whether the log is laid out for several tables.
func (c *call) shared() bool {
	return len(c.members) > 1 || c.state != nil && c.state.Mapping.Prefix != ""
}

// several reports whether the call is about such a log, or is to make one.
func (c *call) several() bool {
	return len(c.config.Tables) > 0 || c.shared() && (!c.config.Restart || c.state.Switch != "" || c.state.Returned)
}

// table is one of a call's several. Its findings are kept apart until they can be given its name.
type table struct {
	bridge.Member
	given     Table
	described *catalog.Table
	// joins is set if the log does not have it yet.
	joins bool
	found finding.List
	src   *source.Source
}

// namedTables finds the tables that the Config names among some members, and numbers those that are new.
func namedTables(ctx context.Context, c *call, members bridge.Members) (all []*table, err error) {
	given := c.config.Tables
	if len(given) == 0 {
		given = []Table{{Name: c.config.Table}}
	}
	next := len(members)
	for _, g := range given {
		t := &table{given: g}
		if t.described, err = catalog.Describe(ctx, c.Conn, g.Name); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(all, func(o *table) bool { return o.described.OID == t.described.OID }) {
			return nil, fmt.Errorf("%w: %s is named twice; give its flags after one --table",
				ErrUsage, t.described.Origin)
		}
		member, err := members.Find(ctx, c.Env, t.described)
		if err != nil {
			return nil, err
		}
		if t.joins = member == nil; t.joins {
			member = &bridge.Member{N: next, Table: t.described.Origin}
			next++
		}
		t.Member = *member
		all = append(all, t)
	}
	return all, nil
}

// withTheRest adds the members that were not named. Their stored mappings stand as they are.
func withTheRest(ctx context.Context, c *call, all []*table, members bridge.Members) ([]*table, error) {
	for _, m := range members {
		if slices.ContainsFunc(all, func(t *table) bool { return t.N == m.N }) {
			continue
		}
		described, err := catalog.Describe(ctx, c.Conn, m.Table)
		if err != nil && !errors.Is(err, ErrUsage) {
			return nil, err
		}
		if err != nil {
			return nil, fmt.Errorf("%w: the log also has the rows of %s, which is not there; "+
				"add --table with its new name, or create it again, even empty", ErrUsage, m.Table)
		}
		all = append(all, &table{Member: m, described: described})
	}
	slices.SortFunc(all, func(a, b *table) int { return a.N - b.N })
	return all, nil
}

// settlePrefixes names the streams of the tables that join, and returns all that the log will have.
func settlePrefixes(all []*table, members bridge.Members) (bridge.Members, error) {
	members = slices.Clone(members)
	for _, t := range all {
		prefix := strings.TrimSuffix(t.given.Prefix, "-") + "-"
		if !t.joins {
			if t.given.Prefix != "" && prefix != t.Mapping.Prefix {
				return nil, fmt.Errorf("%w: the log has the streams of %s with the prefix %q, which is for good; "+
					"leave --prefix out", ErrUsage, t.Table, t.Mapping.Prefix)
			}
			continue
		}
		if t.given.Prefix == "" {
			prefix = defaultPrefix(t, all, members)
		}
		for _, m := range members {
			other := m.Mapping.Prefix
			if other != "" && (strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix)) {
				return nil, fmt.Errorf("%w: stream ids would begin with %q in %s and with %q in %s, so some could be "+
					"either's; give another --prefix after --table %s",
					ErrUsage, other, m.Table, prefix, t.Table, finding.ShellQuote(t.Table))
			}
		}
		t.Mapping.Prefix = prefix
		members = append(members, t.Member)
	}
	return members, nil
}

// defaultPrefix adds the schema where tables have the same name, as each tenant's may.
func defaultPrefix(t *table, all []*table, members bridge.Members) string {
	name := t.described.Name
	_, quoted, _ := strings.Cut(t.Table, ".")
	if slices.ContainsFunc(all, func(o *table) bool { return o != t && o.described.Name == name }) ||
		slices.ContainsFunc(members, func(m bridge.Member) bool { return strings.HasSuffix(m.Table, "."+quoted) }) {
		name = t.described.Schema + "." + name
	}
	return name + "-"
}

// resolve finds the table's mapping, as for a log's only table.
func (t *table) resolve(ctx context.Context, c *call) (_ *source.Mapping, err error) {
	request, stored := source.Request{}, (*source.Stored)(nil)
	if t.given.Name != "" {
		request = c.config.of(t.given).request()
	}
	if !t.joins {
		stored = storedOf(c, t.Member, t.described)
		stored.OnBridge, stored.Correctable = true, c.config.Bridge
	}
	// The first version is the whole log's.
	request.Renumber, request.FirstVersion = true, nil
	mapping, src, err := source.Resolve(ctx, c.Conn, &t.found, t.described, request, stored)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.described.Origin, err)
	}
	if mapping.Prefix = t.Mapping.Prefix; src != nil {
		src.Prefix, src.Bridged = t.Mapping.Prefix, true
	}
	if t.src = src; t.joins {
		t.Mapping = *mapping
	}
	return mapping, nil
}

var ownFlag = regexp.MustCompile(`--(map|where|preset|time-zone|fill|heads|write-with|prefix)\b`)

// gather moves the tables' findings to the call's, each under its table's name.
func gather(c *call, all []*table) {
	for _, t := range all {
		named := func(findings []finding.Finding) []finding.Finding {
			for i := range findings {
				findings[i].Message = t.described.Origin + ": " + findings[i].Message
				if ownFlag.MatchString(findings[i].Remedy) {
					findings[i].Remedy += " (after --table " + finding.ShellQuote(t.described.Origin) + ")"
				}
			}
			return findings
		}
		c.Found.Problems = append(c.Found.Problems, named(t.found.Problems)...)
		c.Found.Warnings = append(c.Found.Warnings, named(t.found.Warnings)...)
		t.found = finding.List{}
	}
}
