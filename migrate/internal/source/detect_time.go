package source

import (
	"slices"
	"strconv"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// clock is a column that may hold the time of an event: a timestamp, or a number in the unit of an epoch.
type clock struct {
	*catalog.Column
	epoch *epoch
}

func (c clock) sql() string {
	if c.epoch != nil {
		return c.epoch.read(c.Column)
	}
	return c.Quoted
}

func (d *detector) times() {
	named := func(n names) tier { return tier{d.free(catalog.Time).Where(n.has), byName} }
	if d.open(FieldOccurredAt) && len(named(occurredNames).columns) == 0 && len(named(timeNames).columns) != 1 {
		d.timesByRoles()
	}
	occurred := d.pick(FieldOccurredAt, named(occurredNames), named(timeNames))
	d.pick(FieldRecordedAt, named(recordedNames), named(timeNames))
	if occurred {
		return
	}
	suspects := d.free(catalog.Time)
	if recorded := d.fields[FieldRecordedAt]; recorded != "" && len(suspects.Where(likeLater.has)) == len(suspects) {
		d.settle(FieldOccurredAt, recorded, "the event has no other time")
		return
	}
	d.askForTime(suspects)
}

// timesByRoles settles the time of the event where there is one clock, or two of which one tells of storing.
func (d *detector) timesByRoles() {
	clocks := d.clocks()
	var occurred, recorded *clock
	var reason string
	switch {
	case len(clocks) == 1 && clocks[0].epoch == nil && recordedNames.has(clocks[0].Column):
		return
	case len(clocks) == 1:
		occurred, reason = &clocks[0], "the event's only time"
	case len(clocks) == 2 && d.follows(clocks[1], clocks[0]):
		occurred, recorded, reason = &clocks[0], &clocks[1], "the earlier of two times"
	case len(clocks) == 2 && d.follows(clocks[0], clocks[1]):
		occurred, recorded, reason = &clocks[1], &clocks[0], "the earlier of two times"
	default:
		return
	}
	if d.settleClock(FieldOccurredAt, *occurred, reason) && recorded != nil && d.open(FieldRecordedAt) {
		d.settleClock(FieldRecordedAt, *recorded, "the later of two times")
	}
}

func (d *detector) settleClock(field Field, c clock, reason string) bool {
	if c.epoch != nil {
		if !d.holds(c.epoch.allFit(c.Column)) {
			return false
		}
		reason += ", in " + c.epoch.unit
	}
	d.settle(field, c.sql(), reason)
	return true
}

func (d *detector) clocks() (all []clock) {
	for _, c := range d.table.Columns {
		timely := likeTime.has(c) || likeOccurred.has(c) || likeRecorded.has(c)
		switch {
		case d.taken[c]:
		case c.Kind == catalog.Time && timely:
			all = append(all, clock{Column: c})
		case c.Kind == catalog.Time && c.BaseType != "date" && !likeLater.has(c):
			// Under another name it has to be there in every row.
			if values := d.values(c); c.NotNull || len(values) > 0 && len(values.Present()) == len(values) {
				all = append(all, clock{Column: c})
			}
		case timely && holdsEpochs(c):
			if units := d.units(c); len(units) == 1 {
				all = append(all, clock{c, &units[0]})
			}
		}
	}
	return all
}

// units returns the epochs that fit a column's values, or its name while it has none.
func (d *detector) units(c *catalog.Column) []epoch {
	values := d.values(c).Present("0")
	return slices.DeleteFunc(slices.Clone(epochs), func(e epoch) bool {
		return !values.All(e.fits) && (d.rows().Len() > 0 || !e.named.has(c))
	})
}

// follows reports whether one clock tells when the other's event was stored: by their names, by a default that only it
// has, or by never being earlier.
func (d *detector) follows(late, early clock) bool {
	vague := func(c clock) bool { return likeTime.has(c.Column) && !likeOccurred.has(c.Column) }
	switch {
	case likeOccurred.has(early.Column):
		return vague(late) || likeRecorded.has(late.Column)
	case !vague(early):
		return false
	case likeRecorded.has(late.Column):
		return true
	case !vague(late) || late.epoch != nil || early.epoch != nil:
		return false
	case (late.Fallback == "") != (early.Fallback == ""):
		return late.Fallback != ""
	}
	later := false
	after, before := d.values(late.Column), d.values(early.Column)
	for i := range after {
		l, _ := strconv.ParseFloat(after[i].Text, 64)
		e, _ := strconv.ParseFloat(before[i].Text, 64)
		if later = later || l > e; l < e {
			return false
		}
	}
	return later && late.BaseType == early.BaseType
}

// askForTime asks if some column is a timestamp, or is plainly called a time.
func (d *detector) askForTime(timestamps catalog.Columns) {
	suspects := slices.Concat(timestamps.Where(func(c *catalog.Column) bool { return !likeLater.has(c) }), timestamps).
		Quoted()
	anyTime := slices.Concat(occurredNames, recordedNames, timeNames)
	for _, c := range d.free(catalog.Text, catalog.Integer).Where(anyTime.has) {
		if c.Kind == catalog.Text {
			suspects = append(suspects, c.Quoted+"::timestamptz")
			continue
		}
		units := d.units(c)
		if len(units) == 0 {
			units = epochs[:3]
		}
		for _, e := range units {
			suspects = append(suspects, e.read(c))
		}
	}
	if len(suspects) > 0 {
		d.unsure(FieldOccurredAt, suspects...)
	}
}
