package migrate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Plan reports the mapping, the counts, what each tag rule hits, every problem, what a cutover would
// break, and the next command. It writes nothing.
// Where there are problems it fails with [ErrRefused].
func Plan(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	return withSession(ctx, pool, config, readOnly, func(s *session, ctx context.Context) error {
		if err := s.plan(ctx); err != nil {
			return err
		}
		if err := s.measureRules(ctx); err != nil {
			return err
		}
		if s.state == nil || !s.state.cutOver {
			s.report.Next = s.runCommand()
		}
		return nil
	})
}

// plan resolves the mapping and makes every check. After cutover there is nothing left to check.
func (s *session) plan(ctx context.Context) error {
	if err := s.resolve(ctx); err != nil {
		return err
	}
	if err := s.readGivenRules(ctx); err != nil {
		return err
	}
	if s.state != nil && s.config.Restart && (s.state.cutOver || s.state.returned) {
		s.problem("log_in_use", fmt.Sprintf("the log in schema %q has taken appends, and cannot be discarded", s.schema),
			"leave --restart out, or migrate into a new schema with --schema")
	}
	if s.state != nil && s.state.cutOver {
		return s.refusal()
	}
	checkFree := s.checkLogIsFree
	if s.installed == 0 {
		checkFree = s.checkSchemaIsFree
	}
	if err := checkFree(ctx); err != nil {
		return err
	}
	if s.source != nil {
		s.progress("checking", 0, 0)
		s.warnOfMapping()
		for _, check := range []func(context.Context) error{s.checkRows, s.checkSpellings, s.checkCutover} {
			if err := check(ctx); err != nil {
				return err
			}
		}
	}
	return s.refusal()
}

// checkLogIsFree refuses a log that may hold events that no backfill put there.
func (s *session) checkLogIsFree(ctx context.Context) error {
	var inUse bool
	err := s.conn.QueryRow(ctx, `SELECT (writable OR $1) AND EXISTS (SELECT FROM `+s.in("events")+`) FROM `+s.in("store"), s.state == nil).Scan(&inUse)
	if err != nil {
		return fmt.Errorf("look at the log: %w", err)
	}
	if inUse {
		s.problem("log_in_use", fmt.Sprintf("the log in schema %q already holds other events", s.schema), "migrate into a new schema with --schema")
	}
	return nil
}

func (s *session) warnOfMapping() {
	src := s.source
	switch {
	case src.Renumber:
		s.warn("renumbered", "events get new positions", "translate each stored checkpoint with backfill checkpoint")
	case !src.has(FieldPosition) && len(s.report.Problems) == 0:
		order := "version"
		if src.has(FieldOccurredAt) || src.has(FieldRecordedAt) {
			order = "time, keeping each stream in version order"
		}
		s.warn("no_position", "no column holds a global position, so events are numbered by "+order, "if one does, give --map position=COLUMN")
	}
	if caveat := presetNamed(src.Preset).caveat; caveat != "" {
		s.warn("preset_caveat", "preset "+src.Preset+": "+caveat, "if that does not suit, give --map, or migrate a view of your own with --preset none")
	}
	if !src.ranged() {
		s.warn("unindexed", "no index gives the rows in the order of their positions, so each pass reads the whole table, and stages it in temporary space",
			"allow for the time and the space, or index the position column if there is one")
	}
	if src.Where != "" {
		s.warn("partial", "rows that --where leaves out stay in the table, and after a cutover no more of them can be written",
			"make sure that nothing still has to write those streams")
	}
}

// checkSchemaIsFree warns where a new log would share its schema.
func (s *session) checkSchemaIsFree(ctx context.Context) error {
	others, err := s.texts(ctx, `SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = `+literal(string(s.schema))+` ORDER BY c.oid LIMIT 1`)
	if len(others) > 0 {
		s.warn("shared_schema", fmt.Sprintf("schema %q holds other things, such as %q, so it could not be dropped with the log", s.schema, others[0]),
			"give the log a schema of its own with --schema")
	}
	return err
}

// checkSpellings refuses a key that takes ids for equal, by case for one, which the log would make into two streams.
func (s *session) checkSpellings(ctx context.Context) error {
	src := s.source
	if !src.foldsStreams() {
		return nil
	}
	parts := strings.Join(quotedNames(src.streamParts(src.Fields[FieldStream])), ", ")
	stream := enclose(src.Fields[FieldStream]) + `::text COLLATE "C"`
	split, err := s.texts(ctx, fmt.Sprintf(`SELECT format('%%s and %%s', to_json(min(%[1]s)), to_json(max(%[1]s))) FROM %[2]s WHERE %[3]s GROUP BY %[4]s HAVING min(%[1]s) <> max(%[1]s) LIMIT 1`,
		stream, src.as(src.quoted), cmp.Or(src.condition(), "true"), parts))
	if len(split) > 0 {
		s.problem("split_stream", "the table takes "+split[0]+" for one stream, and the log would not", "give --map 'stream=lower(COLUMN)', and use lower case from then on")
	}
	return err
}

func (src *source) foldsStreams() bool {
	return slices.ContainsFunc(src.streamParts(src.Fields[FieldStream]), func(c *column) bool { return c.folded })
}
