package source

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
)

// detector finds the fields that the user did not give. It takes a column only where keys, types and
// names leave one candidate, and otherwise says which --map would settle it.
type detector struct {
	table *catalog.Table
	// fields holds what is settled; "" means that the table has no such field.
	fields map[Field]string
	taken  map[*catalog.Column]bool

	found *finding.List
}

func detect(t *catalog.Table, given map[Field]string, found *finding.List) map[Field]string {
	d := &detector{table: t, fields: map[Field]string{}, taken: map[*catalog.Column]bool{}, found: found}
	for field, sql := range given {
		d.fields[field], d.taken[t.Column(sql)] = sql, true
	}
	d.streamAndVersion()
	d.position()
	d.id()
	d.eventType()
	d.payloads()
	d.times()
	return d.fields
}

func (d *detector) open(field Field) bool {
	_, settled := d.fields[field]
	return !settled
}

// free lists the columns of some kinds that no field has taken.
func (d *detector) free(kinds ...catalog.Kind) catalog.Columns {
	return d.table.Columns.Where(func(c *catalog.Column) bool {
		return !d.taken[c] && slices.Contains(kinds, c.Kind)
	})
}

// pick settles an open field with the first tier of candidates that has any. It reports whether the
// field has been dealt with, by a choice or by a problem.
func (d *detector) pick(field Field, tiers ...catalog.Columns) bool {
	if !d.open(field) {
		return true
	}
	for _, tier := range tiers {
		switch len(tier) {
		case 0:
			continue
		case 1:
			d.fields[field], d.taken[tier[0]] = tier[0].Quoted, true
		default:
			d.unsure(field, tier.Quoted()...)
		}
		return true
	}
	return false
}

func (d *detector) unsure(field Field, candidates ...string) {
	if len(candidates) == 0 {
		candidates = []string{"COLUMN"}
	}
	var options []string
	for _, sql := range candidates {
		options = append(options, MapFlag(field, sql))
	}
	if !field.required() {
		options = append(options, MapFlag(field, "NULL")+" if there is none")
	}
	d.found.Problem("unmapped_"+string(field), "cannot tell which column holds "+field.meaning(),
		"give "+strings.Join(options, ", or "))
}

func (d *detector) position() {
	integers := d.free(catalog.Integer)
	keyed := integers.Where(func(c *catalog.Column) bool { return c.Serial || d.table.Unique(c) })
	if d.pick(FieldPosition, integers.Where(globalNames.has), keyed, integers.Where(positionNames.has)) {
		return
	}
	// A wrong "none" would give every event a new position, so anything like a counter needs a word from the user.
	hints := []string{"pos", "seq", "offset", "index", "checkpoint", "global"}
	suspects := d.free(catalog.Integer, catalog.Numeric).Where(func(c *catalog.Column) bool {
		return c.Serial || d.table.Unique(c) || positionNames.has(c) ||
			slices.ContainsFunc(hints, func(part string) bool { return strings.Contains(plainName(c), part) })
	})
	if len(suspects) > 0 {
		d.unsure(FieldPosition, suspects.Quoted()...)
	}
}

func (d *detector) id() {
	named := d.free(catalog.UUID, catalog.Text).Where(idNames.has)
	d.pick(FieldID, named, d.free(catalog.UUID).Where(d.table.Unique))
}

func (d *detector) eventType() {
	texts := d.free(catalog.Text, catalog.Enum)
	if !d.pick(FieldType, texts.Where(typeNames.has), texts.Where(names{"type"}.has)) {
		d.unsure(FieldType, texts.Quoted()...)
	}
}

func (d *detector) payloads() {
	named := func(n names) catalog.Columns { return d.free(catalog.JSON, catalog.Bytes, catalog.Text).Where(n.has) }
	largeObjects := func(n names) (sql []string) {
		for _, c := range d.free(catalog.Object).Where(n.has) {
			sql = append(sql, "lo_get("+c.Quoted+")")
		}
		return sql
	}
	if sql := largeObjects(metadataNames); !d.pick(FieldMetadata, named(metadataNames)) && len(sql) > 0 {
		d.unsure(FieldMetadata, sql...)
	}
	if !d.pick(FieldData, named(dataNames)) {
		others := slices.Concat(d.free(catalog.JSON, catalog.Bytes), d.free(catalog.Text))
		d.unsure(FieldData, append(largeObjects(dataNames), others.Quoted()...)...)
	}
}

func (d *detector) times() {
	named := func(n names) catalog.Columns { return d.free(catalog.Time).Where(n.has) }
	occurred := d.pick(FieldOccurredAt, named(occurredNames), named(timeNames))
	d.pick(FieldRecordedAt, named(recordedNames), named(timeNames))
	if occurred {
		return
	}
	if recorded := d.fields[FieldRecordedAt]; recorded != "" && len(d.free(catalog.Time)) == 0 {
		d.fields[FieldOccurredAt] = recorded
		return
	}
	suspects := d.free(catalog.Time).Quoted()
	anyTime := slices.Concat(occurredNames, recordedNames, timeNames)
	for _, c := range d.free(catalog.Text, catalog.Integer).Where(anyTime.has) {
		if c.Kind == catalog.Text {
			suspects = append(suspects, c.Quoted+"::timestamptz")
		} else {
			suspects = append(suspects, "to_timestamp("+c.Quoted+")", "to_timestamp("+c.Quoted+" / 1000.0)")
		}
	}
	if len(suspects) > 0 {
		d.unsure(FieldOccurredAt, suspects...)
	}
}
