package migrate

import (
	"fmt"
	"slices"
	"strings"
)

// detector finds the fields that the user did not give. It takes a column only where keys, types and
// names leave one candidate, and otherwise says which --map would settle it.
type detector struct {
	table *table
	// fields holds what is settled; "" means that the table has no such field.
	fields map[Field]string
	taken  map[*column]bool

	problems, warnings []Finding
}

func detect(t *table, given map[Field]string) *detector {
	d := &detector{table: t, fields: map[Field]string{}, taken: map[*column]bool{}}
	for field, sql := range given {
		d.fields[field], d.taken[t.column(sql)] = sql, true
	}
	d.streamAndVersion()
	d.position()
	d.id()
	d.eventType()
	d.payloads()
	d.times()
	return d
}

func (d *detector) open(field Field) bool {
	_, settled := d.fields[field]
	return !settled
}

// free lists the columns of some kinds that no field has taken.
func (d *detector) free(kinds ...kind) []*column {
	return filter(d.table.columns, func(c *column) bool { return !d.taken[c] && slices.Contains(kinds, c.kind) })
}

// pick settles an open field with the first tier of candidates that has any. It reports whether the
// field has been dealt with, by a choice or by a problem.
func (d *detector) pick(field Field, tiers ...[]*column) bool {
	if !d.open(field) {
		return true
	}
	for _, tier := range tiers {
		switch len(tier) {
		case 0:
			continue
		case 1:
			d.fields[field], d.taken[tier[0]] = tier[0].quoted, true
		default:
			d.unsure(field, quotedNames(tier)...)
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
		options = append(options, mapFlag(field, sql))
	}
	if !field.required() {
		options = append(options, mapFlag(field, "NULL")+" if there is none")
	}
	d.problems = append(d.problems, Finding{
		Code:    "unmapped_" + string(field),
		Message: "cannot tell which column holds " + field.meaning(),
		Remedy:  "give " + strings.Join(options, ", or "),
	})
}

func quotedNames(columns []*column) (quoted []string) {
	for _, c := range columns {
		quoted = append(quoted, c.quoted)
	}
	return quoted
}

func (d *detector) position() {
	integers := d.free(kindInteger)
	keyed := filter(integers, func(c *column) bool { return c.serial || d.table.unique(c) })
	if d.pick(FieldPosition, filter(integers, globalNames.has), keyed, filter(integers, positionNames.has)) {
		return
	}
	// A wrong "none" would give every event a new position, so anything that looks like a counter needs a word from the user.
	suspects := filter(d.free(kindInteger, kindNumeric), func(c *column) bool {
		return c.serial || d.table.unique(c) || positionNames.has(c) ||
			slices.ContainsFunc([]string{"pos", "seq", "offset", "index", "checkpoint", "global"}, func(part string) bool { return strings.Contains(c.plainName(), part) })
	})
	if len(suspects) > 0 {
		d.unsure(FieldPosition, quotedNames(suspects)...)
	}
}

func (d *detector) id() {
	named := filter(d.free(kindUUID, kindText), idNames.has)
	d.pick(FieldID, named, filter(d.free(kindUUID), d.table.unique))
}

func (d *detector) eventType() {
	texts := d.free(kindText, kindEnum)
	if !d.pick(FieldType, filter(texts, typeNames.has), filter(texts, names{"type"}.has)) {
		d.unsure(FieldType, quotedNames(texts)...)
	}
}

func (d *detector) payloads() {
	named := func(n names) []*column { return filter(d.free(kindJSON, kindBytes, kindText), n.has) }
	largeObjects := func(n names) (sql []string) {
		for _, c := range filter(d.free(kindObject), n.has) {
			sql = append(sql, "lo_get("+c.quoted+")")
		}
		return sql
	}
	if sql := largeObjects(metadataNames); !d.pick(FieldMetadata, named(metadataNames)) && len(sql) > 0 {
		d.unsure(FieldMetadata, sql...)
	}
	if !d.pick(FieldData, named(dataNames)) {
		d.unsure(FieldData, slices.Concat(largeObjects(dataNames), quotedNames(d.free(kindJSON, kindBytes)), quotedNames(d.free(kindText)))...)
	}
}

func (d *detector) times() {
	named := func(n names) []*column { return filter(d.free(kindTime), n.has) }
	occurred := d.pick(FieldOccurredAt, named(occurredNames), named(timeNames))
	d.pick(FieldRecordedAt, named(recordedNames), named(timeNames))
	if occurred {
		return
	}
	if recorded := d.fields[FieldRecordedAt]; recorded != "" && len(d.free(kindTime)) == 0 {
		d.fields[FieldOccurredAt] = recorded
		return
	}
	suspects := quotedNames(d.free(kindTime))
	for _, c := range filter(d.free(kindText, kindInteger), slices.Concat(occurredNames, recordedNames, timeNames).has) {
		if c.kind == kindText {
			suspects = append(suspects, c.quoted+"::timestamptz")
		} else {
			suspects = append(suspects, fmt.Sprintf("to_timestamp(%s)", c.quoted), fmt.Sprintf("to_timestamp(%s / 1000.0)", c.quoted))
		}
	}
	if len(suspects) > 0 {
		d.unsure(FieldOccurredAt, suspects...)
	}
}
