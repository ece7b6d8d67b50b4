package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate"
)

// The part of a page that says which tables are read, and how.

func (p *page) names(r migrate.Report) {
	var names []string
	for _, m := range r.Members {
		names = append(names, m.Table)
	}
	if len(names) > 1 {
		p.field("Tables", strings.Join(names, ", "))
	} else if r.Table != "" {
		p.field("Table", r.Table)
	}
	p.field("Log schema", r.Schema)
}

func (p *page) survey(r migrate.Report) {
	p.names(r)
	p.mapping(r.Mapping)
	p.rules(r.Rules)
	p.counts(r.Counts)
	p.members(r.Members)
}

func (p *page) members(all []migrate.Member) {
	for _, m := range all {
		p.line("")
		p.field("Table", m.Table)
		p.mapping(m.Mapping)
		p.counts(m.Counts)
	}
	if len(all) > 0 {
		p.line("")
	}
}

func (p *page) counts(c *migrate.Counts) {
	if c != nil {
		p.field("Found", fmt.Sprintf("%s in %s; versions count from %d", plural(c.Rows, "row"),
			plural(c.Streams, "stream"), c.FirstVersion))
	}
}

func (p *page) mapping(m *migrate.Mapping) {
	if m == nil {
		return
	}
	p.line("Mapping")
	if m.Preset != "" {
		p.field("  preset", m.Preset)
	}
	if m.Prefix != "" {
		p.field("  prefix", m.Prefix+", before each stream id")
	}
	for _, field := range migrate.Fields() {
		text := cmp.Or(m.Fields[field], "(none)")
		if reason := m.Reasons[field]; reason != "" {
			text = fmt.Sprintf("%-24s -- %s", text, reason)
		}
		p.field("  "+string(field), text)
	}
	if len(m.Extra) > 0 {
		p.field("  extra", strings.Join(m.Extra, ", "))
	}
	for _, where := range []string{m.PresetWhere, m.Where} {
		if where != "" {
			p.field("  where", where)
		}
	}
	for _, column := range slices.Sorted(maps.Keys(m.Fill)) {
		p.field("  fill", column+" = "+m.Fill[column])
	}
	for _, column := range slices.Sorted(maps.Keys(m.HeadsFill)) {
		p.field("  fill", m.Heads+"."+column+" = "+m.HeadsFill[column])
	}
	if m.WriteWith != "" {
		p.field("  write with", m.WriteWith)
	}
	p.field("  time zone", m.TimeZone+", for times that have none")
}
