package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrations"
)

// AddRules stores the Config's Tags in the log of its Schema, and applies them to history in batches.
// Appends go on, and get the tags from the start. Until history is done, a query on a rule's key fails with
// dcb.ErrTagIncomplete. Call it again to resume; a rule that the log has is not added twice.
//
// A rule is "[Type:]key=path". The path is an SQL/JSON path into the data, or starts from $metadata,
// $stream or $category. Each string, number or boolean that it finds gives the tag "key:value".
//
// It fails with [ErrUsage] on a bad rule, with dcb.ErrSchema where there is no log, and with [ErrBusy] as [Run] does.
func AddRules(ctx context.Context, pool *pgxpool.Pool, config Config) (Report, error) {
	config.Restart, config.Cutover, config.Follow = false, false, false
	return withSession(ctx, pool, config, exclusive, func(s *session, ctx context.Context) error {
		if err := s.schema.Check(s.installed); err != nil {
			return err
		}
		if err := s.readGivenRules(ctx); err != nil {
			return err
		}
		return s.applyRules(ctx)
	})
}

// applyRules stores the rules that are new, and finishes all that are unfinished.
func (s *session) applyRules(ctx context.Context) error {
	defer s.reportRules()
	if err := s.storeRules(ctx); err != nil {
		return fmt.Errorf("store the tag rules: %w", err)
	}
	for i := range s.rules {
		if r := &s.rules[i]; !r.complete {
			if err := s.tagHistory(ctx, r); err != nil {
				return fmt.Errorf("apply the rule %q: %w", r.text, err)
			}
		}
	}
	return nil
}

// storeRules works behind the gate, so each event is either history or appended under the rule.
func (s *session) storeRules(ctx context.Context) error {
	var sql string
	for _, r := range s.rules {
		if !r.stored {
			sql += fmt.Sprintf(`INSERT INTO %s (rule, type, key, path, history_end) VALUES (%s, nullif(%s, ''), %s, %s, %s);`,
				s.in("tag_rules"), literal(r.text), literal(r.eventType), literal(r.key), literal(r.path), s.in("head()"))
		}
	}
	if sql == "" {
		return nil
	}
	return s.behindGate(ctx, func() error { return s.exec(ctx, sql+`UPDATE `+s.in("store")+` SET has_rules = true`) })
}

func (s *session) tagHistory(ctx context.Context, r *rule) error {
	// The tags table's key is what keeps a tag from being added twice.
	if s.state != nil && s.state.checkpoint > 0 {
		if err := s.buildIndexes(ctx); err != nil {
			return err
		}
	}
	// An event's own tags are no argument here, so that a tag it has already still counts as a hit.
	statement := fmt.Sprintf(`
		WITH rule AS (SELECT * FROM %[1]s WHERE rule = $1),
		batch AS MATERIALIZED (
			SELECT position, type, %[2]s AS applies, %[3]s AS tags
			FROM (SELECT * FROM %[4]s WHERE position > (SELECT tagged_to FROM rule) AND position <= (SELECT history_end FROM rule) ORDER BY position LIMIT $2) r
		), indexed AS (
			INSERT INTO %[5]s (tag, position, type) SELECT unnest(tags), position, type FROM batch ON CONFLICT DO NOTHING RETURNING position, tag
		), late AS (
			INSERT INTO %[6]s (position, tag) TABLE indexed
		)
		UPDATE %[1]s SET tagged_to = CASE WHEN size < $2 THEN history_end ELSE last END
		FROM (SELECT count(*) AS size, max(position) AS last, count(*) FILTER (WHERE tags <> '{}') AS hits,
		             count(*) FILTER (WHERE applies AND tags = '{}') AS misses FROM batch) summary
		WHERE rule = $1 RETURNING size, hits, misses, tagged_to, history_end`,
		s.in("tag_rules"), r.ofType(), callRules(s.in("rule_tags"), []rule{*r}, streamTagsOfEvent), s.in("events"), s.in("tags"), s.in("late_tags"))

	var total Coverage
	for pace := s.newPacer(); !r.complete; {
		var (
			size      int
			batch     Coverage
			done, end int64
		)
		if err := s.conn.QueryRow(ctx, statement, r.text, s.config.BatchSize).Scan(&size, &batch.Hits, &batch.Misses, &done, &end); err != nil {
			return err
		}
		total, r.complete = Coverage{total.Hits + batch.Hits, total.Misses + batch.Misses}, done >= end
		if end == 0 {
			break
		}
		r.coverage = &total
		s.progress("tagging", done, end)
		if err := pace(ctx, size); err != nil {
			return err
		}
	}
	if !r.stored {
		s.warnIfIdle(*r)
	}
	return nil
}

const streamTagsOfEvent = `r.tags[:cardinality(r.versions)]`

// measureRules counts what each rule would hit: in the table, or in the log once that is the truth.
func (s *session) measureRules(ctx context.Context) error {
	if len(s.rules) == 0 {
		return nil
	}
	defer s.reportRules()
	s.progress("trying the tag rules", 0, 0)
	// The log's schema may not be there yet, so this borrows its function.
	script, err := migrations.SQL(0)
	if err != nil {
		return err
	}
	const name = "FUNCTION rule_tags"
	function, _, _ := strings.Cut(script[strings.LastIndex(script, name)+len(name):], "\n$$;")
	if err := s.temporarily(ctx, "CREATE FUNCTION pg_temp.rule_tags"+function+"\n$$"); err != nil {
		return fmt.Errorf("try the tag rules: %w", err)
	}
	rows, tags := s.source.rows, `ARRAY[r.tag]`
	if s.state != nil && s.state.cutOver {
		rows, tags = s.in("events"), streamTagsOfEvent
	}
	for i := range s.rules {
		r, events := &s.rules[i], int64(0)
		r.coverage = new(Coverage)
		err := s.conn.QueryRow(ctx, fmt.Sprintf(`SELECT count(*), count(*) FILTER (WHERE %s <> '{}') FROM %s r WHERE %s`,
			callRules("pg_temp.rule_tags", []rule{*r}, tags), rows, r.ofType())).Scan(&events, &r.coverage.Hits)
		if err != nil {
			return fmt.Errorf("try the rule %q: %w", r.text, err)
		}
		r.coverage.Misses = events - r.coverage.Hits
		s.warnIfIdle(*r)
	}
	return nil
}

func (s *session) warnIfIdle(r rule) {
	if r.coverage != nil && r.coverage.Hits == 0 {
		s.warn("idle_rule", fmt.Sprintf("the rule %q gives no event a tag", r.text), "check the spelling of its type and path")
	}
}
