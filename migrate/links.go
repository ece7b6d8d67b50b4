package migrate

import (
	"context"
	"slices"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/source"
)

// warnOfLinks tells of those that a copy leaves out. They, and no lost rows, are why versions are missing.
func warnOfLinks(ctx context.Context, c *call, src *source.Source) error {
	return src.CheckLinks(ctx, c.Conn, func(code, message, remedy string) {
		c.Found.Warnings = slices.DeleteFunc(c.Found.Warnings, func(f finding.Finding) bool {
			return f.Code == "version_gap" || f.Code == "late_start"
		})
		c.Found.Warn(code, message, remedy)
		c.linksNeedPositions = src.Linkable() && (c.state == nil || !c.state.Returned)
	})
}

// nextRun is the run that the Config asks for, or one that also takes in the links that it would leave out.
func nextRun(c *call, table string) string {
	config := c.config
	if c.linksNeedPositions {
		config.Renumber, config.Restart = true, c.state != nil
	}
	return config.runCommand(table)
}
