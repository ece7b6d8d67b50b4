package migrate

import (
	"slices"
	"strings"
)

// streamKey is a unique key read as a stream's identity and a version.
type streamKey struct {
	parts   []*column
	version *column
}

func (d *detector) streamAndVersion() {
	keys := d.streamKeys()
	switch {
	case len(keys) == 0:
		d.byNames()
	case len(keys) == 1:
		d.pick(FieldVersion, []*column{keys[0].version})
		d.streamFrom(keys[0].parts)
	default:
		var streams []string
		var versions []*column
		for _, key := range keys {
			streams = append(streams, joinParts(key.parts...))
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
	for _, k := range d.table.keys {
		// A table partitioned by time has the time in every key.
		columns := filter(k.columns, func(c *column) bool { return c.kind != kindTime })
		key := streamKey{version: d.versionIn(columns)}
		key.parts = filter(columns, func(c *column) bool { return c != key.version })
		stream := d.table.column(d.fields[FieldStream])
		switch {
		case key.version == nil || len(key.parts) == 0 || slices.ContainsFunc(key.parts, eventIDNames.has):
		case stream != nil && !slices.Contains(key.parts, stream):
		case slices.ContainsFunc(keys, func(k streamKey) bool { return k.version == key.version && slices.Equal(k.parts, key.parts) }):
		default:
			keys = append(keys, key)
		}
	}
	if named := filter(keys, func(k streamKey) bool { return versionNames.has(k.version) }); len(named) > 0 {
		return named
	}
	return keys
}

func (d *detector) versionIn(key []*column) *column {
	candidates := filter(key, func(c *column) bool {
		if !d.open(FieldVersion) {
			return c.quoted == d.fields[FieldVersion]
		}
		return c.kind == kindInteger && !c.serial && !d.taken[c] && !d.table.unique(c) &&
			!globalNames.has(c) && !strings.HasSuffix(c.plainName(), "id")
	})
	if len(candidates) > 1 {
		candidates = filter(candidates, versionNames.has)
	}
	if len(candidates) != 1 {
		return nil
	}
	return candidates[0]
}

func (d *detector) streamFrom(parts []*column) {
	isCategory := func(c *column) bool { return categoryNames.has(c) || c.plainName() == "type" }
	if len(parts) == 2 && isCategory(parts[1]) {
		parts = []*column{parts[1], parts[0]}
	}
	switch {
	case !d.open(FieldStream):
	case len(parts) == 1 || len(parts) == 2 && isCategory(parts[0]) && !isCategory(parts[1]):
		d.fields[FieldStream] = joinParts(parts...)
	default:
		d.unsure(FieldStream, append([]string{joinParts(parts...)}, quotedNames(filter(parts, streamNames.has))...)...)
	}
	for _, c := range parts {
		d.taken[c] = true
	}
}

func (d *detector) byNames() {
	if !d.open(FieldStream) && !d.open(FieldVersion) {
		return
	}
	d.warnings = append(d.warnings, Finding{
		Code:    "no_unique_key",
		Message: "no unique key guards a stream and a version, so they were sought by name",
		Remedy:  "check the mapping, and correct it with --map",
	})
	if !d.pick(FieldVersion, filter(d.free(kindInteger), versionNames.has)) {
		d.unsure(FieldVersion, quotedNames(d.free(kindInteger))...)
	}
	ids := filter(d.free(kindText, kindUUID, kindInteger), streamNames.has)
	categories := filter(d.free(kindText, kindEnum), categoryNames.has)
	if d.open(FieldStream) && len(ids) == 1 && len(categories) > 0 {
		d.unsure(FieldStream, joinParts(categories[0], ids[0]), ids[0].quoted)
	} else if !d.pick(FieldStream, ids) {
		d.unsure(FieldStream, quotedNames(d.free(kindText, kindUUID))...)
	}
}

// joinParts returns the stream id for a key: its one part, or type-id.
func joinParts(parts ...*column) string {
	return strings.Join(quotedNames(parts), ` || '-' || `)
}

// streamParts undoes joinParts. It returns nil for any other expression.
func (t *table) streamParts(sql string) (parts []*column) {
	for quoted := range strings.SplitSeq(sql, ` || '-' || `) {
		c := t.column(quoted)
		if c == nil {
			return nil
		}
		parts = append(parts, c)
	}
	return parts
}
