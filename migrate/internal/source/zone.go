package source

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

var (
	// zoneInDefault finds the zone in both spellings of "now() AT TIME ZONE 'utc'".
	zoneInDefault = regexp.MustCompile(`(?:AT TIME ZONE |\btimezone\()'([^']+)'`)
	utc           = regexp.MustCompile(`(?i)^(Etc/)?(UTC|UCT|GMT|Z|Zulu|Universal|Greenwich)([+-]?0+)?$`)
)

// settleZone makes the session read zoneless times in the zone that is given, stored, or shown by the columns'
// defaults, or else in UTC.
func settleZone(
	ctx context.Context, conn *pg.Conn, found *finding.List, t *catalog.Table, m Mapping, given string,
) (zone string, err error) {
	if given == "" && m.TimeZone == "" {
		if given, err = inferZone(ctx, conn, found, t, m); err != nil {
			return "", fmt.Errorf("find the time zone: %w", err)
		}
	}
	if zone = cmp.Or(given, m.TimeZone); zone != "UTC" {
		if zone, err = zoneNamed(ctx, conn, zone); err != nil {
			return "", fmt.Errorf("set the time zone: %w", err)
		}
	}
	if zone == "" {
		return "", fmt.Errorf("%w: the server knows no time zone %q; give a name such as Europe/Berlin",
			finding.ErrUsage, cmp.Or(given, m.TimeZone))
	}
	return zone, Mapping{TimeZone: zone}.UseZone(ctx, conn)
}

// UseZone makes the session read times as the mapping does, after another table's has been in use.
func (m Mapping) UseZone(ctx context.Context, conn *pg.Conn) error {
	return conn.Run(ctx, `SET TimeZone = `+pg.Literal(m.TimeZone))
}

// zoneNamed returns a zone's own spelling, or "". It takes only names such as Area/City: PostgreSQL reads "UTC+2"
// with a sign that few expect, and "CET" with or without summer time, depending on where it stands.
func zoneNamed(ctx context.Context, conn *pg.Conn, name string) (zone string, err error) {
	err = conn.QueryRow(ctx, templates.Text("zone_named"), name).Scan(&zone)
	return zone, err
}

// inferZone warns where a column may be in another zone than the one that it returns.
func inferZone(ctx context.Context, conn *pg.Conn, found *finding.List, t *catalog.Table, m Mapping) (string, error) {
	zoneless := mentioned(t, m.Fields[FieldOccurredAt]+" "+m.Fields[FieldRecordedAt]).
		Where(func(c *catalog.Column) bool { return c.Kind == catalog.Time && c.BaseType != "timestamptz" })
	var shown []string
	for _, c := range zoneless {
		if matches := zoneInDefault.FindAllStringSubmatch(c.Fallback, 2); len(matches) == 1 {
			shown = append(shown, utc.ReplaceAllString(matches[0][1], "UTC"))
		}
	}
	switch agreed := slices.Compact(slices.Clone(shown)); {
	case len(zoneless) == 0 || slices.Equal(agreed, []string{"UTC"}) && len(shown) == len(zoneless):
		return "UTC", nil
	case len(agreed) == 1 && len(shown) == len(zoneless):
		if zone, err := zoneNamed(ctx, conn, shown[0]); zone != "" || err != nil {
			return zone, err
		}
	}
	suspects, err := conn.Texts(ctx, pg.Render(templates, "session_zones", t))
	if suspects = slices.DeleteFunc(append(suspects, shown...), utc.MatchString); len(suspects) == 0 {
		return "UTC", err
	}
	flag := "--time-zone " + finding.ShellQuote(suspects[0])
	if !strings.Contains(suspects[0], "/") {
		flag = "--time-zone with that zone's name, such as Europe/Berlin"
	}
	found.Warn("time_zone", fmt.Sprintf("times in %s have no zone, and are read as UTC, but the database uses %s",
		strings.Join(zoneless.Quoted(), " and "), suspects[0]), "if they are local times, give "+flag+
		"; if they are UTC, --time-zone UTC")
	return "UTC", err
}
