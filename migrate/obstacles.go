package migrate

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

const rejectInstead = "cut over with --reject-legacy-writes, once every writer uses the streams package"

// obstacleList is where to report what keeps a view from standing in for the table.
func (s *session) obstacleList() *[]Finding {
	if s.wantsView() {
		return &s.report.Problems
	}
	return &s.report.Warnings
}

func (s *session) obstacle(code, message, remedy string) {
	switch {
	case s.wantsView():
		s.problem(code, message, remedy)
	case s.config.RejectLegacyWrites:
		s.warn(code, message, "allow for it; --reject-legacy-writes lets the cutover go ahead")
	default:
		s.warn(code, message, remedy)
	}
}

// checkCutover reports what would stop a cutover: as problems if one is due now, else as warnings.
func (s *session) checkCutover(ctx context.Context) error {
	err := s.checkFence(ctx)
	if err == nil {
		err = s.checkView(ctx)
	}
	if err != nil {
		return fmt.Errorf("look at what depends on %s: %w", s.source.origin, err)
	}
	return nil
}

// checkFence finds what would keep a cutover from stopping the table's writers.
func (s *session) checkFence(ctx context.Context) error {
	src, report := s.source, s.warn
	if s.config.Cutover {
		report = s.problem
	}
	var unowned, unreadable, otherLog, unfenceable *string
	err := s.conn.QueryRow(ctx, fmt.Sprintf(`
		SELECT (SELECT min(oid::regclass::text) FROM pg_class WHERE oid IN (%[1]s) AND relkind IN ('r', 'p') AND NOT pg_has_role(relowner, 'USAGE')),
		       (SELECT min(sequence::regclass::text) FROM (%[2]s OFFSET 0) s WHERE NOT has_sequence_privilege(sequence, 'SELECT, USAGE')),
		       (SELECT min(pronamespace::regnamespace::text) FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
		        WHERE tgrelid = $1::oid AND proname = 'refuse_legacy_write'),
		       (SELECT min(name) FROM (
		            SELECT pg_describe_object(tableoid, oid, 0) FROM pg_class WHERE oid IN (%[1]s) AND relkind IN ('m', 'f')
		            UNION ALL
		            SELECT pg_describe_object(refclassid, refobjid, 0) FROM pg_rewrite r JOIN pg_depend ON objid = r.oid JOIN pg_proc p ON p.oid = refobjid
		            WHERE ev_class IN (%[1]s) AND ev_type = '1' AND classid = 'pg_rewrite'::regclass AND refclassid = 'pg_proc'::regclass AND provolatile <> 'i'
		        ) hidden(name))`, src.family(), src.positionSequences()), src.oid).Scan(&unowned, &unreadable, &otherLog, &unfenceable)
	if err != nil {
		return err
	}
	if unfenceable != nil {
		report("cannot_fence", "a cutover cannot stop writes to the rows that come from "+*unfenceable, "read them from ordinary tables in this database")
	}
	if unowned != nil {
		report("not_owner", "a cutover must own "+*unowned+", to make it refuse writes", "connect as its owner for the cutover")
	}
	if unreadable != nil {
		report("unreadable_sequence", "a cutover must read the sequence "+*unreadable, "grant SELECT on it to this role")
	}
	if otherLog != nil {
		s.warn("already_moved", "the table has already been cut over to the log in schema "+*otherLog+", and lacks what was appended there since",
			"give that log's name with --schema, unless you want a second log")
	}
	return nil
}

// checkView finds what would break, or be left behind with the table, if a view took its name.
func (s *session) checkView(ctx context.Context) error {
	src := s.source
	if why := presetNamed(src.Preset).noOldSQL; why != "" {
		s.obstacle("preset", why, rejectInstead)
	}
	if !src.isTable {
		tables, err := s.members(ctx)
		s.obstacle("not_a_table", src.origin+" is read through a view or a join, which old SQL cannot write through afterwards", rejectInstead)
		s.warn("long_pause", "a cutover makes "+strings.Join(memberNames(tables), ", ")+" refuse writes, and compares every row while it has them locked",
			"allow for a pause that grows with the tables")
		return err
	}
	var canCreate bool
	if err := s.conn.QueryRow(ctx, `SELECT has_schema_privilege($1::text, 'CREATE')`, src.schema).Scan(&canCreate); err != nil {
		return err
	}
	if !canCreate {
		s.obstacle("cannot_create", fmt.Sprintf("a cutover must create a view in schema %q", src.schema), "grant CREATE on the schema to this role")
	}
	if _, err := src.likenesses(s.in); err != nil {
		s.obstacle("irreversible", "the mapping cannot be reversed, for old SQL or for a rollback: "+err.Error(), rejectInstead)
	}
	if src.foldsStreams() {
		s.obstacle("folded_stream", "the table takes stream ids that differ in case for the same, and the log does not", "spell each id one way, and "+rejectInstead)
	}
	for _, k := range src.keys {
		if !src.logEnforces(k) {
			s.obstacle("unique_key", fmt.Sprintf("the log would not enforce the unique key %q", k.name), "drop it, or "+rejectInstead)
		}
	}
	attached, err := s.attachments(ctx)
	for _, a := range attached {
		s.obstacle(a.Code, a.Message, "remove it, or "+rejectInstead)
	}
	return err
}

// attachment is something in the database that relies on the legacy table.
type attachment struct{ Code, Message string }

func (s *session) attachments(ctx context.Context) ([]attachment, error) {
	rows, err := s.conn.Query(ctx, attachmentsSQL(s.source.family()), s.source.oid, []string(streamNames), []string(versionNames))
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[attachment])
}

// logEnforces reports whether rows that differ in their position, id, or stream and version also differ in a key.
func (src *source) logEnforces(k key) bool {
	return k.covers(src.columnOf(FieldPosition)) || k.covers(src.columnOf(FieldID)) || k.covers(src.versionKey()...)
}

func (src *source) versionKey() []*column {
	return append(src.streamParts(src.Fields[FieldStream]), src.columnOf(FieldVersion))
}

func (k key) covers(columns ...*column) bool {
	return !slices.ContainsFunc(columns, func(c *column) bool { return !slices.Contains(k.columns, c) })
}

// attachmentsSQL lists (code, message) for the table $1. $2 and $3 are the usual names of stream and version columns.
func attachmentsSQL(family string) string {
	return `
	WITH family AS (` + family + `),
	columns AS (
		SELECT attrelid, attnum, atttypid, lower(regexp_replace(attname, '[^[:alnum:]]', '', 'g')) AS name FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped)
	SELECT 'foreign_key', format('the foreign key %I of %s would not cover new events', conname, conrelid::regclass) FROM pg_constraint
	WHERE contype = 'f' AND conparentid = 0 AND (conrelid IN (TABLE family) OR confrelid IN (TABLE family))
	UNION
	SELECT 'dependent', CASE WHEN ev_type = '1' THEN pg_describe_object('pg_class'::regclass, ev_class, 0) ELSE pg_describe_object(classid, objid, 0) END
	       || ' would stay bound to the kept table, and see no new events'
	FROM pg_depend LEFT JOIN pg_rewrite r ON classid = r.tableoid AND r.oid = objid
	WHERE deptype = 'n' AND (refclassid = 'pg_class'::regclass AND refobjid IN (TABLE family) AND classid IN ('pg_rewrite'::regclass, 'pg_proc'::regclass)
	   OR refclassid = 'pg_type'::regclass AND classid = 'pg_proc'::regclass AND refobjid IN (SELECT reltype FROM pg_class WHERE oid IN (TABLE family)))
	UNION
	SELECT 'trigger', pg_describe_object(t.tableoid, t.oid, 0) || ' would no longer fire' FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
	WHERE tgrelid IN (TABLE family) AND tgtype & 4 > 0 AND NOT tgisinternal AND tgparentid = 0 AND tgenabled <> 'D'
	  AND proname NOT IN ('capture_legacy_write', 'refuse_legacy_write')
	UNION
	SELECT 'publication', format('publication %I would carry no new rows of this table', pubname) FROM pg_publication_tables
	WHERE (schemaname, tablename) IN (SELECT nspname, relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid IN (TABLE family))
	UNION
	SELECT 'subscription', 'a subscription writes to the table, and cannot write to a view' FROM pg_subscription_rel WHERE srrelid IN (TABLE family)
	UNION
	SELECT 'row_security', 'row security on ' || oid::regclass || ' would no longer apply' FROM pg_class WHERE oid IN (TABLE family) AND relrowsecurity
	UNION
	SELECT 'unique_key', 'the log would not enforce the index ' || indexrelid::regclass FROM pg_index
	WHERE indrelid = $1::oid AND (indisexclusion OR indisunique AND (indpred IS NOT NULL OR indexprs IS NOT NULL))
	UNION
	SELECT 'child_table', 'the table is part of ' || inhparent::regclass || ', whose rows the view would not be among' FROM pg_inherits WHERE inhrelid = $1::oid
	UNION
	SELECT 'stream_heads', c.oid::regclass || ' looks like a table of stream heads, which appends from Go would not advance'
	FROM pg_class c JOIN pg_index ON indrelid = c.oid AND indisunique
	WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = $1::oid) AND c.oid NOT IN (TABLE family) AND NOT relispartition AND relname !~* 'snapshot'
	  AND EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND attnum = ANY (indkey) AND (name = ANY ($2) OR name IN ('id', 'name') AND relname ~* 'stream|aggregate'))
	  AND EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND attnum <> ALL (indkey) AND atttypid IN ('int4'::regtype, 'int8'::regtype)
	              AND regexp_replace(name, '^(current|last|latest|head|max)', '') = ANY ($3))
	  AND NOT EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND name IN ('data', 'state', 'payload', 'eventtype'))
	ORDER BY 1, 2`
}
