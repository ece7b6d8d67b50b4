package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/sample"
)

// detector finds the fields that the user did not give. It goes by keys, types and names, and then by a sample of the
// rows. It takes a column only where those leave one candidate, and otherwise says which --map would settle it.
type detector struct {
	*evidence
	table *catalog.Table
	// fields holds what is settled; "" means that the table has no such field.
	fields, reasons map[Field]string
	// suggested holds the first choice of each question.
	suggested map[Field]string
	taken     map[*catalog.Column]bool
	// guarded is set if some unique key looks like a stream and a version.
	guarded bool

	found *finding.List
}

func detect(t *catalog.Table, given map[Field]string, e *evidence, found *finding.List) *detector {
	d := &detector{
		evidence: e, table: t, found: found, taken: map[*catalog.Column]bool{},
		fields: map[Field]string{}, reasons: map[Field]string{}, suggested: map[Field]string{},
	}
	for field, sql := range given {
		d.fields[field], d.taken[t.Column(sql)] = sql, true
	}
	d.streamAndVersion()
	d.position()
	d.id()
	d.typeByName()
	d.metadata()
	d.data()
	d.typeByRows()
	d.times()
	return d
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

func (d *detector) settle(field Field, sql, reason string) {
	d.fields[field], d.reasons[field], d.taken[d.table.Column(sql)] = sql, reason, true
}

// tier is the candidates that one reason speaks for.
type tier struct {
	columns catalog.Columns
	reason  string
}

const byName = "by its name"

// pick settles an open field with the first tier that has any candidates. It reports whether the
// field has been dealt with, by a choice or by a problem.
func (d *detector) pick(field Field, tiers ...tier) bool {
	if !d.open(field) {
		return true
	}
	for _, t := range tiers {
		switch len(t.columns) {
		case 0:
			continue
		case 1:
			d.settle(field, t.columns[0].Quoted, t.reason)
		default:
			d.unsure(field, t.columns.Quoted()...)
		}
		return true
	}
	return false
}

// unsure asks for a field. The likeliest candidate comes first.
func (d *detector) unsure(field Field, candidates ...string) {
	var choices, options []string
	for _, sql := range candidates {
		if !slices.Contains(choices, sql) {
			choices, options = append(choices, sql), append(options, MapFlag(field, sql))
		}
	}
	if len(options) == 0 {
		options = []string{MapFlag(field, "COLUMN")}
	} else {
		d.suggested[field] = choices[0]
	}
	if !field.required() {
		choices, options = append(choices, "NULL"), append(options, MapFlag(field, "NULL")+" if there is none")
	}
	d.found.SetProblem(finding.Finding{
		Code: "unmapped_" + string(field), Message: "cannot tell which column holds " + field.meaning(),
		Remedy: "give " + strings.Join(options, ", or "), Choices: choices,
	})
}

func (d *detector) position() {
	integers := d.free(catalog.Integer)
	keyed := integers.Where(func(c *catalog.Column) bool { return c.Serial || d.table.Unique(c) })
	if d.pick(FieldPosition, tier{integers.Where(globalNames.has), byName},
		tier{keyed, "the only integer that is unique or drawn from a sequence"},
		tier{integers.Where(positionNames.has), byName}) {
		return
	}
	// A wrong "none" would give every event a new position, so anything like a counter needs a word from the user.
	suspects := d.free(catalog.Integer, catalog.Numeric).Where(func(c *catalog.Column) bool {
		return (c.Serial || d.table.Unique(c) || positionNames.has(c) || likeCounter.has(c)) &&
			(c.Kind == catalog.Integer || !slices.ContainsFunc(d.values(c).Distinct(), fraction.MatchString))
	})
	if len(suspects) > 0 {
		d.unsure(FieldPosition, suspects.Quoted()...)
	}
}

func (d *detector) id() {
	if d.pick(FieldID, tier{d.free(catalog.UUID, catalog.Text).Where(idNames.has), byName},
		tier{d.free(catalog.UUID).Where(d.table.Unique), "the only UUID with a unique key"}) {
		return
	}
	// A command's or a transaction's id also differs on every row, until the day that one of them has two events.
	own := d.free(catalog.UUID, catalog.Text).Where(func(c *catalog.Column) bool {
		return likeOwnID.has(c) && !c.Generated && d.values(c).All(uuidText.MatchString) &&
			len(d.values(c).Distinct()) == d.rows().Len()
	})
	const distinct = `count(%[1]s) = count(DISTINCT translate(lower(%[1]s::text COLLATE "C"), '-', ''))`
	if len(own) == 1 && d.holds(fmt.Sprintf(distinct, own[0].Quoted)) {
		d.settle(FieldID, own[0].Quoted, "a UUID that differs on every row")
	}
}

func (d *detector) payloadsNamed(n names) catalog.Columns {
	return d.free(catalog.JSON, catalog.Bytes, catalog.Text).Where(n.has)
}

func (d *detector) largeObjects(n names) (sql []string) {
	for _, c := range d.free(catalog.Object).Where(n.has) {
		sql = append(sql, "lo_get("+c.Quoted+")")
	}
	return sql
}

func (d *detector) metadata() {
	named := tier{d.payloadsNamed(metadataNames), byName}
	if sql := d.largeObjects(metadataNames); !d.pick(FieldMetadata, named) && len(sql) > 0 {
		d.unsure(FieldMetadata, sql...)
	}
}

func (d *detector) data() {
	if !d.open(FieldData) {
		return
	}
	named := d.payloadsNamed(dataNames)
	if d.open(FieldType) {
		// A column "event" may hold the event's name.
		named = named.Where(func(c *catalog.Column) bool { return c.Kind != catalog.Text || !typeLike(d.values(c)) })
	}
	if d.pick(FieldData, tier{named, byName}) {
		return
	}
	documents := d.free(catalog.JSON, catalog.Bytes, catalog.Text).Where(func(c *catalog.Column) bool {
		switch values := d.values(c); {
		case likeAnnex.has(c) || c.Generated || len(values) > 0 && len(values.Present("", "{}")) == 0:
			return false
		case c.Kind == catalog.Text:
			return values.Present("").All(sample.IsObject)
		}
		return true
	})
	// Text in another encoding than JSON shows by its name alone. That is enough for a doubt.
	encoded := d.free(catalog.Text).Where(func(c *catalog.Column) bool {
		return likeData.has(c) && !slices.Contains(documents, c) && !typeLike(d.values(c))
	})
	likely, objects := documents.Where(likeData.has), d.largeObjects(dataNames)
	switch {
	case len(objects) == 0 && len(likely) == 1:
		d.settle(FieldData, likely[0].Quoted, "it holds documents, and is named like data")
	case len(objects)+len(encoded) == 0 && len(documents) == 1:
		d.settle(FieldData, documents[0].Quoted, "the only column that holds documents")
	default:
		others := slices.Concat(likely, encoded, documents, d.free(catalog.JSON, catalog.Bytes), d.free(catalog.Text))
		d.unsure(FieldData, append(objects, others.Quoted()...)...)
	}
}
