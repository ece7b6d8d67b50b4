package migrate

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/source"
)

// FindTables lists the tables that the role can read and that look like event stores, in the Report's Tables.
// It ignores the Config's Table and mapping, and writes nothing. To find none is no error.
func FindTables(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return perform(ctx, pool, config, readOnly, func(c *call) error {
		found, err := source.Candidates(ctx, c.Conn)
		for _, t := range found {
			listed, config := Candidate{Table: t.Origin, Reason: t.Reason}, c.config
			switch st := c.state; {
			case st == nil:
				listed.Next = config.command("plan", t.Origin)
			case t.Origin == st.Table || t.Origin == st.KeptAs:
				listed = Candidate{st.Table, "the log is of this table", config.command("status", st.Table)}
			default:
				// A log is of one table.
				config.Schema += "_2"
				listed.Next = config.command("plan", t.Origin)
			}
			c.report.Tables = append(c.report.Tables, listed)
		}
		return err
	})
}
