package source

import (
	"fmt"
	"strconv"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// epoch is a way to keep a time as a number. Times from 2000 to 2100 give each a range of its own.
type epoch struct {
	unit      string
	perSecond int64
	// before is the seconds from its zero to 1970.
	before int64
	// named matches a column that says its unit.
	named pattern
}

var epochs = []epoch{
	{"seconds since 1970", 1, 0, like(`[^io]seconds$`)},
	{"milliseconds since 1970", 1e3, 0, like(`(ms|millis|milliseconds)$`)},
	{"microseconds since 1970", 1e6, 0, like(`(micros|microseconds)$`)},
	{"nanoseconds since 1970", 1e9, 0, like(`(nanos|nanoseconds)$`)},
	{".NET ticks", 1e7, 62_135_596_800, like(`ticks$`)},
}

func holdsEpochs(c *catalog.Column) bool {
	return !c.Generated && (c.Kind == catalog.Integer || c.Type == "numeric" || c.BaseType == "float8")
}

// bounds are the numbers for the years 2000 and 2100.
func (e epoch) bounds() (low, high int64) {
	return (946_684_800 + e.before) * e.perSecond, (4_102_444_800 + e.before) * e.perSecond
}

func (e epoch) fits(text string) bool {
	n, err := strconv.ParseFloat(text, 64)
	low, high := e.bounds()
	return err == nil && float64(low) <= n && n <= float64(high)
}

// allFit is an aggregate for whether all of a column's times do.
func (e epoch) allFit(c *catalog.Column) string {
	low, high := e.bounds()
	return fmt.Sprintf("bool_and(nullif(%s, 0) BETWEEN %d AND %d)", c.Quoted, low, high)
}

// read is SQL for a column's time. Zero stands for none. Mappings store this, so its spelling is for good.
func (e epoch) read(c *catalog.Column) string { return e.timeOf("nullif(" + c.Quoted + ", 0)") }

func (e epoch) timeOf(number string) string {
	if e.perSecond > 1 {
		number += fmt.Sprintf(" / %d.0", e.perSecond)
	}
	if e.before > 0 {
		number += fmt.Sprintf(" - %d", e.before)
	}
	return "to_timestamp(" + number + ")"
}

// write is SQL for the column's number for a time, or NULL if it cannot hold that.
func (e epoch) write(c *catalog.Column, time string) string {
	number := fmt.Sprintf("(extract(epoch FROM %s) + %d) * %d", time, e.before, e.perSecond)
	if c.Kind == catalog.Integer {
		return fitNumber(c, "floor("+number+")")
	}
	return "trim_scale(" + number + ")"
}

// epochUndos turn a time back into any of the columns, in any unit.
func epochUndos(columns catalog.Columns, time string) (all []undo) {
	for _, c := range columns.Where(holdsEpochs) {
		for _, e := range epochs {
			value := e.write(c, time)
			all = append(all, undo{e.read(c), c.Quoted, value}, undo{e.timeOf(c.Quoted), c.Quoted, value})
		}
	}
	return all
}
