package source

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/sample"
)

const (
	// constantType is for events whose type only the application can read.
	constantType = "'Event'"
	mostTypes    = 250
)

var (
	label     = regexp.MustCompile(`^[\pL\pN_$/][\pL\pN_$.:/\\+#@,=\[\]` + "`" + ` -]{0,254}$`)
	digits    = regexp.MustCompile(`^\d+$`)
	mediaType = regexp.MustCompile(`^(application|text)/`)
	className = regexp.MustCompile(`^\p{Lu}\S*\p{Ll}\S*$|^\pL\S*[.:/]\pL\S*$`)
	pastTense = regexp.MustCompile(`^\S*(\pL\pL(ed|ED)(\P{Ll}\S*)?|Event)$`)
)

func isLabel(text string) bool {
	return label.MatchString(text) && !uuidText.MatchString(text) && !mediaType.MatchString(text)
}

// typeLike reports whether values behave as types: a few names, which differ within a stream and repeat across them.
func typeLike(values sample.Values) bool {
	return values.All(isLabel) && values.Vary() && values.Shared() && len(values.Distinct()) <= mostTypes
}

// readAsEvents reports whether values speak for themselves: they tell of the past, or are like the names of classes
// of which some only begin streams.
func readAsEvents(values sample.Values) bool {
	names := values.Distinct()
	others := slices.DeleteFunc(slices.Clone(names), pastTense.MatchString)
	return len(others)*2 <= len(names) || values.All(className.MatchString) && values.Open()
}

// typePlace is somewhere that the type may be.
type typePlace struct {
	sql, what string
	values    sample.Values
	// named places are called like a type, and telling ones hold what reads as events.
	named, telling bool
}

func (d *detector) typeByName() {
	texts, integers, bare := d.free(catalog.Text, catalog.Enum), d.free(catalog.Integer), names{"type"}
	for _, named := range []catalog.Columns{
		texts.Where(typeNames.has), texts.Where(bare.has), integers.Where(typeNames.has), integers.Where(bare.has),
	} {
		if d.open(FieldType) && len(named) == 1 {
			d.settle(FieldType, named[0].Quoted, byName)
		}
		if len(named) > 0 {
			return
		}
	}
}

// reviewType looks for a better place than a column "type" that stays the same in each stream, as an aggregate's does.
// It takes one only if that can stop no migration that the name alone would allow.
func (d *detector) reviewType() {
	bare := d.table.Column(d.fields[FieldType])
	if d.reasons[FieldType] != byName || typeNames.has(bare) || d.values(bare).Vary() {
		return
	}
	best := likeliest(d.typePlaces())
	if len(best) == 0 {
		return
	}
	const fits = `bool_and(coalesce(octet_length(%s::text), 0) BETWEEN 1 AND %d)`
	if c := d.table.Column(best[0].sql); len(best) == 1 && best[0].named && best[0].telling &&
		c != nil && !c.Generated && d.holds(fmt.Sprintf(fits, c.Quoted, limits.TypeBytes)) {
		d.settle(FieldType, c.Quoted, best[0].reason()+", while "+bare.Quoted+" never changes in a stream")
		return
	}
	d.found.Warn("doubtful_type", "column "+bare.Quoted+" never changes in a stream, so it may be the aggregate's type",
		"if it is, give "+MapFlag(FieldType, best[0].sql))
}

func (d *detector) typePlaces() []typePlace {
	return slices.Concat(d.typeColumns(), d.typesWithin(FieldData), d.typesWithin(FieldMetadata))
}

func (p typePlace) reason() string {
	names := p.values.Distinct()
	return fmt.Sprintf("%s %d values that repeat across streams, such as %q", p.what, len(names), names[0])
}

func (d *detector) typeByRows() {
	if !d.open(FieldType) {
		d.reviewType()
		return
	}
	places := d.typePlaces()
	best := likeliest(places)
	switch {
	case len(best) == 1:
		d.settle(FieldType, best[0].sql, best[0].reason())
	case len(best) == 0 && d.typeIsHidden(places):
		d.settle(FieldType, constantType, "a constant: no column has it, and the data is binary")
		d.found.Warn("constant_type", "the type seems to be inside binary data, so every event gets the type "+
			constantType+", and queries cannot tell events apart by type",
			"if SQL can read it from the row, give --map type=SQL; on a bridge, Go appends to streams with this type")
	default:
		d.unsure(FieldType, d.typeChoices(best, places)...)
	}
}

// typeChoices are the places between which the evidence is split, or else all that could do, the likelier first.
func (d *detector) typeChoices(best, places []typePlace) (choices []string) {
	add := func(some []typePlace, test func(typePlace) bool) {
		for _, p := range some {
			if test(p) {
				choices = append(choices, p.sql)
			}
		}
	}
	add(best, func(typePlace) bool { return true })
	add(places, func(p typePlace) bool { return p.named })
	if len(best) > 0 {
		return choices
	}
	add(places, func(p typePlace) bool { return typeLike(p.values) && !p.values.All(digits.MatchString) })
	texts := d.free(catalog.Text, catalog.Enum).Where(func(c *catalog.Column) bool {
		return !d.rows().Histories() || d.values(c).Present().Shared()
	})
	choices = slices.Concat(choices, texts.Quoted(), []string{constantType})
	add(places, func(p typePlace) bool { return typeLike(p.values) && !likeOther.MatchString(plain(p.sql)) })
	return choices
}

// likeliest returns the places that the rows speak for. Of those that agree in every row, it returns the first.
func likeliest(places []typePlace) (best []typePlace) {
	for _, p := range places {
		same := func(other typePlace) bool { return slices.Equal(p.values, other.values) }
		if (p.named || p.telling) && typeLike(p.values) && !slices.ContainsFunc(best, same) {
			best = append(best, p)
		}
	}
	return prefer(best, func(p typePlace) bool { return p.named && p.telling })
}

func (d *detector) typeColumns() (places []typePlace) {
	for _, c := range d.free(catalog.Text, catalog.Enum, catalog.Integer) {
		p := typePlace{sql: c.Quoted, what: "it has", values: d.values(c), named: likeType.has(c)}
		if c.Kind == catalog.Integer {
			// An event_id counts events, and does not name them.
			p.named = p.named && !likeOwnID.has(c)
		} else {
			p.telling = !likeOther.has(c) && readAsEvents(p.values)
			p.named = p.named && (p.telling || !ambiguousType.has(c))
		}
		places = append(places, p)
	}
	return places
}

// typesWithin looks at the top of a field's JSON.
func (d *detector) typesWithin(field Field) (places []typePlace) {
	c := d.table.Column(d.fields[field])
	if c == nil {
		return nil
	}
	document, jsonType := c.Quoted, c.BaseType
	if c.Kind == catalog.Bytes {
		document = "convert_from(" + document + ", 'UTF8')"
	}
	if c.Kind != catalog.JSON {
		document, jsonType = document+"::json", "json"
	}
	members := d.values(c).Members()
	for _, key := range slices.Sorted(maps.Keys(members)) {
		p := typePlace{sql: document + "->>" + pg.Literal(key), what: "this key has", values: members[key]}
		// Payloads are full of names, kinds and reasons. Only "type" is taken at its word.
		p.telling = likeType.MatchString(plain(key)) && readAsEvents(p.values)
		p.named = p.telling || slices.Contains(typeNames, plain(key)) || plain(key) == "type"
		if !strings.ContainsRune(key, 0) {
			places = append(places, p)
		}
	}
	if keys := d.values(c).OnlyKeys(); field == FieldData && keys.All(isLabel) {
		sql := fmt.Sprintf("(SELECT string_agg(k, ',') FROM %s_object_keys(%s) k)", jsonType, document)
		if !d.values(c).All(sample.IsObject) {
			// A variant without fields is its name alone.
			sql = fmt.Sprintf("CASE %s_typeof(%s) WHEN 'object' THEN %s ELSE %[2]s #>> '{}' END",
				jsonType, document, sql)
		}
		telling := readAsEvents(keys) || keys.All(className.MatchString)
		places = append(places, typePlace{sql: sql, what: "the data's only key has", values: keys, telling: telling})
	}
	return places
}

// typeIsHidden reports whether the data is binary, and the rows show that the type is nowhere else.
func (d *detector) typeIsHidden(places []typePlace) bool {
	data := d.table.Column(d.fields[FieldData])
	if data == nil || data.Kind != catalog.Bytes || !d.values(data).Binary() {
		return false
	}
	suspect := func(p typePlace) bool {
		return p.named || p.telling && p.values.All(isLabel) ||
			typeLike(p.values) && !likeOther.MatchString(plain(p.sql))
	}
	return d.rows().Histories() && d.rows().CountUp() && !slices.ContainsFunc(places, suspect)
}
