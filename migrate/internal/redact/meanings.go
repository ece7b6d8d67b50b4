package redact

import (
	"cmp"
	"net/netip"
	"regexp"
	"strings"
	"time"
)

// A column's type respells what it is given, so equal values can differ as text.

var (
	number    = regexp.MustCompile(`^(?:\+|(-))?0*(\d+?)(?:\.0*|(\.\d*[1-9])0*)?$`)
	hexGroups = regexp.MustCompile(
		`^\{?([0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|([0-9a-f]{2}[:-]){5}[0-9a-f]{2})\}?$`)
	notHex = regexp.MustCompile(`[^0-9a-f]`)
	moment = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d)(:[\d.]+)? ?(?:z|([+-]\d\d):?(\d\d)?)?)?$`)
)

// longestTyped spares documents the trouble.
const longestTyped = 64

// meanings gives one spelling for all those of a number, an address or a UUID. A time has two, as an instant and as
// its clock shows it, since a column may have dropped the zone or added one.
func meanings(text string) []string {
	text = strings.ToLower(strings.TrimRight(text, " "))
	if len(text) > longestTyped {
		return []string{text}
	}
	if m := number.FindStringSubmatch(text); m != nil {
		return []string{m[1] + m[2] + m[3]}
	}
	if hexGroups.MatchString(text) {
		return []string{notHex.ReplaceAllString(text, "")}
	}
	if m := moment.FindStringSubmatch(text); m != nil {
		clock := m[1] + "T" + cmp.Or(m[2], "00:00") + cmp.Or(m[3], ":00")
		var both []string
		for _, zone := range []string{cmp.Or(m[4], "+00") + ":" + cmp.Or(m[5], "00"), "Z"} {
			if t, err := time.Parse(time.RFC3339, clock+zone); err == nil {
				both = append(both, instant(t))
			}
		}
		if both != nil {
			return both
		}
	}
	if network, err := netip.ParsePrefix(text); err == nil && network.IsSingleIP() {
		text = network.Addr().String()
	} else if address, err := netip.ParseAddr(text); err == nil {
		text = address.String()
	}
	return []string{text}
}

func plain(text string) string { return meanings(text)[0] }

func instant(t time.Time) string { return t.Round(time.Microsecond).UTC().Format(time.RFC3339Nano) }
