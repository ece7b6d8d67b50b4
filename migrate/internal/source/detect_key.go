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

func (d *detector) streamAndVersion() {
	keys := d.streamKeys()
	switch {
	case len(keys) == 0:
		d.byNames()
	case len(keys) == 1:
		d.pick(FieldVersion, catalog.Columns{keys[0].version})
		d.streamFrom(keys[0].parts)
	default:
		var streams []string
		var versions catalog.Columns
		for _, key := range keys {
			streams = append(streams, joinParts(inStreamOrder(key.parts)...))
			if !slices.Contains(versions, key.version) {
				versions = append(versions, key.version)
			}
		}
		d.pick(FieldVersion, versions)
		if d.open(FieldStream) {
			d.unsure(FieldStream, streams...)
		}
	}
}

// streamKeys returns the keys that could guard streams, and only the best named of them.
func (d *detector) streamKeys() (keys []streamKey) {
	for _, k := range d.table.Keys {
		// A table partitioned by time has the time in every key.
		columns := k.Columns.Where(func(c *catalog.Column) bool { return c.Kind != catalog.Time })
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
	named := slices.DeleteFunc(slices.Clone(keys), func(k streamKey) bool { return !versionNames.has(k.version) })
	if len(named) > 0 {
		return named
	}
	return keys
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

func (d *detector) streamFrom(parts catalog.Columns) {
	if len(parts) == 2 && isCategory(parts[1]) {
		parts = catalog.Columns{parts[1], parts[0]}
	}
	switch {
	case !d.open(FieldStream):
	case len(parts) == 1 || len(parts) == 2 && isCategory(parts[0]) && !isCategory(parts[1]):
		d.fields[FieldStream] = joinParts(parts...)
	default:
		d.unsure(FieldStream, joinParts(inStreamOrder(parts)...))
	}
	for _, c := range parts {
		d.taken[c] = true
	}
}

func (d *detector) byNames() {
	if !d.open(FieldStream) && !d.open(FieldVersion) {
		return
	}
	d.found.Warn("no_unique_key", "no unique key guards a stream and a version, so they were sought by name",
		"check the mapping, and correct it with --map")
	if !d.pick(FieldVersion, d.free(catalog.Integer).Where(versionNames.has)) {
		d.unsure(FieldVersion, d.free(catalog.Integer).Quoted()...)
	}
	ids := d.free(catalog.Text, catalog.UUID, catalog.Integer).Where(streamNames.has)
	categories := d.free(catalog.Text, catalog.Enum).Where(categoryNames.has)
	if d.open(FieldStream) && len(ids) == 1 && len(categories) > 0 {
		d.unsure(FieldStream, joinParts(categories[0], ids[0]), ids[0].Quoted)
	} else if !d.pick(FieldStream, ids) {
		d.unsure(FieldStream, d.free(catalog.Text, catalog.UUID).Quoted()...)
	}
}

// inStreamOrder puts a key's parts from the general to the particular. The id comes last, where hyphens cost nothing.
func inStreamOrder(parts catalog.Columns) catalog.Columns {
	rank := func(c *catalog.Column) int {
		switch {
		case isCategory(c):
			return 1
		case streamNames.has(c) || plainName(c) == "id":
			return 2
		}
		return 0
	}
	return slices.SortedStableFunc(slices.Values(parts), func(a, b *catalog.Column) int { return rank(a) - rank(b) })
}

func isCategory(c *catalog.Column) bool { return categoryNames.has(c) || plainName(c) == "type" }
