package source

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// streamKey is a unique key read as a stream's identity and a version.
type streamKey struct {
	parts   catalog.Columns
	version *catalog.Column
}

func (k streamKey) equal(other streamKey) bool {
	return k.version == other.version && slices.Equal(k.parts, other.parts)
}

// within reports whether the other key only adds to this one, and so guards nothing more.
func (k streamKey) within(other streamKey) bool {
	return k.version == other.version && len(k.parts) < len(other.parts) &&
		catalog.Key{Columns: other.parts}.Covers(k.parts...)
}

func (d *detector) streamAndVersion() {
	keys, reason := d.streamKeys(), "the counter in a unique key"
	if len(keys) == 0 && d.open(FieldVersion) && len(d.free(catalog.Integer).Where(versionNames.has)) == 0 {
		keys, reason = d.countingKeys(), "it is in a unique key, and counts each stream's rows"
	}
	if d.guarded = len(keys) > 0; !d.guarded {
		d.withoutKey()
		return
	}
	var streams []string
	var versions catalog.Columns
	for _, key := range keys {
		streams = append(streams, joinParts(inStreamOrder(key.parts)...))
		if !slices.Contains(versions, key.version) {
			versions = append(versions, key.version)
		}
	}
	d.pick(FieldVersion, tier{versions, reason})
	if len(keys) == 1 {
		d.streamFrom(keys[0])
	} else if d.open(FieldStream) {
		d.unsure(FieldStream, streams...)
	}
}

// streamKeys returns the keys that could guard streams, and only the likeliest of them.
func (d *detector) streamKeys() (keys []streamKey) {
	for _, k := range d.table.Keys {
		columns := timeless(k)
		key := streamKey{version: d.versionIn(columns)}
		key.parts = columns.Where(func(c *catalog.Column) bool { return c != key.version })
		stream := d.table.Column(d.fields[FieldStream])
		switch {
		case key.version == nil || len(key.parts) == 0 || slices.ContainsFunc(key.parts, eventIDNames.has):
		case stream != nil && !slices.Contains(key.parts, stream):
		case slices.ContainsFunc(keys, key.equal):
		default:
			keys = append(keys, key)
		}
	}
	keys = slices.DeleteFunc(slices.Clone(keys), func(wide streamKey) bool {
		return slices.ContainsFunc(keys, func(k streamKey) bool { return k.within(wide) })
	})
	return prefer(prefer(keys, streamKey.whole), func(k streamKey) bool { return versionNames.has(k.version) })
}

// prefer returns those that pass a test, or all if none does.
func prefer[T any](all []T, test func(T) bool) []T {
	if !slices.ContainsFunc(all, test) {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), func(one T) bool { return !test(one) })
}

// timeless leaves out the time, which a table that is partitioned by it has in every key.
func timeless(k catalog.Key) catalog.Columns {
	return k.Columns.Where(func(c *catalog.Column) bool { return c.Kind != catalog.Time })
}

// countingKeys returns the keys in which the rows show a version, whatever it is called.
func (d *detector) countingKeys() (keys []streamKey) {
	for _, k := range d.table.Keys {
		for _, version := range d.free(catalog.Integer).Where(func(c *catalog.Column) bool { return k.Covers(c) }) {
			key := streamKey{timeless(k).Where(func(c *catalog.Column) bool { return c != version }), version}
			if len(key.parts) > 0 && !slices.ContainsFunc(keys, key.equal) && d.counts(key.parts, version.Quoted) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// counts reports whether the rows show that a version numbers the events of such streams.
func (d *detector) counts(parts catalog.Columns, version string) bool {
	rows := d.sample(parts.Quoted(), version)
	return rows.Histories() && rows.CountUp()
}

func (d *detector) versionIn(key catalog.Columns) *catalog.Column {
	candidates := key.Where(func(c *catalog.Column) bool {
		if !d.open(FieldVersion) {
			return c.Quoted == d.fields[FieldVersion]
		}
		return c.Kind == catalog.Integer && !c.Serial && !d.taken[c] && !d.table.Unique(c) &&
			!globalNames.has(c) && !strings.HasSuffix(plainName(c), "id")
	})
	if len(candidates) > 1 {
		candidates = candidates.Where(versionNames.has)
	}
	if len(candidates) != 1 {
		return nil
	}
	return candidates[0]
}

// simple keys are an id, with or without the aggregate's type.
func (k streamKey) simple() bool {
	return len(k.parts) == 1 || len(k.parts) == 2 && isCategory(k.parts[0]) != isCategory(k.parts[1])
}

// identity leaves out the parts that may be in a key to tell apart the events of one version, or for partitions.
func (k streamKey) identity() catalog.Columns {
	return inStreamOrder(k.parts).Where(func(c *catalog.Column) bool {
		counter := c.Kind == catalog.Integer && !likeIdentity.has(c)
		return k.simple() || !counter && !c.Serial && c.BaseType != "bool" && !typeNames.has(c)
	})
}

func (k streamKey) whole() bool { return len(k.identity()) == len(k.parts) }

func (d *detector) streamFrom(key streamKey) {
	parts := inStreamOrder(key.parts)
	switch {
	case !d.open(FieldStream):
	case key.simple() || key.whole() && d.sample(parts.Quoted(), key.version.Quoted).CountUp():
		if key.simple() && isCategory(parts[len(parts)-1]) {
			slices.Reverse(parts)
		}
		d.settle(FieldStream, joinParts(parts...), "the unique key without the version")
	default:
		var choices []string
		for _, some := range []catalog.Columns{key.identity(), parts, parts.Where(streamNames.has)} {
			if len(some) > 0 {
				choices = append(choices, joinParts(some...))
			}
		}
		d.unsure(FieldStream, choices...)
	}
	for _, c := range parts {
		d.taken[c] = d.taken[c] || key.simple() || !typeNames.has(c)
	}
}

func (d *detector) withoutKey() {
	if !d.open(FieldStream) && !d.open(FieldVersion) {
		return
	}
	d.found.Warn("no_unique_key", "no unique key guards a stream and a version, so they were sought without one",
		"check the mapping, and correct it with --map")
	integers := d.free(catalog.Integer)
	if d.open(FieldVersion) {
		integers = integers.Where(func(c *catalog.Column) bool { return !d.schemaVersion(c) })
	}
	if !d.pick(FieldVersion, tier{integers.Where(versionNames.has), byName}) {
		d.unsure(FieldVersion, integers.Quoted()...)
	}
	if !d.open(FieldStream) {
		return
	}
	candidates := d.free(catalog.Text, catalog.UUID, catalog.Integer)
	ids := tier{candidates.Where(streamNames.has), byName}
	if len(ids.columns) == 0 && !d.open(FieldVersion) {
		ids.reason = "the only column within whose values the version counts up"
		ids.columns = candidates.Where(func(c *catalog.Column) bool {
			return d.counts(catalog.Columns{c}, d.fields[FieldVersion])
		})
	}
	categories := d.free(catalog.Text, catalog.Enum).Where(categoryNames.has)
	if len(ids.columns) == 1 && len(categories) > 0 {
		d.unsure(FieldStream, joinParts(categories[0], ids.columns[0]), ids.columns[0].Quoted)
	} else if !d.pick(FieldStream, ids) {
		d.unsure(FieldStream, d.free(catalog.Text, catalog.UUID).Quoted()...)
	}
}

// schemaVersion reports whether a column that is called a version has one value throughout some streams.
func (d *detector) schemaVersion(c *catalog.Column) bool {
	stream := d.free(catalog.Text, catalog.UUID, catalog.Integer).Where(streamNames.has)
	if !versionNames.has(c) || len(stream) != 1 || !d.open(FieldStream) {
		return false
	}
	rows := d.sample(stream.Quoted(), c.Quoted)
	return rows.Histories() && !rows.Of(c).Vary()
}

// inStreamOrder puts a key's parts from the general to the particular. The id comes last, where hyphens cost nothing.
func inStreamOrder(parts catalog.Columns) catalog.Columns {
	isID := func(c *catalog.Column) bool { return streamNames.has(c) || plainName(c) == "id" }
	rank := func(c *catalog.Column) int {
		switch {
		case plainName(c) == "id":
			return 3
		case isID(c):
			return 2
		case likeTenant.has(c):
			return 0
		case isCategory(c) || likeCategory.has(c):
			return 1
		case slices.ContainsFunc(parts, isID):
			return 0
		}
		return 2
	}
	return slices.SortedStableFunc(slices.Values(parts), func(a, b *catalog.Column) int { return rank(a) - rank(b) })
}

func isCategory(c *catalog.Column) bool { return categoryNames.has(c) || plainName(c) == "type" }
