package integration_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"pgregory.net/rapid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// TestUntouchedTableIsTheModelOfAMigratedOne runs generated statements on two copies of a generated table, of
// which one is cut over, rolled back and cut over again. Either the command refused, or it warned of that very
// difference, or both behave alike.
func TestUntouchedTableIsTheModelOfAMigratedOne(t *testing.T) {
	databases, roles := map[string]*pgtest.DB{}, map[string]string{}
	for i := range 10 * effort(t) {
		c := rapid.Custom(drawCase).Example(int(seed(t))*100_000 + i)
		encoding := c.table.encoding
		if databases[encoding] == nil {
			databases[encoding] = pgtest.NewEncoded(t, encoding)
			databases[encoding].Exec(twinSupport)
			roles[encoding], _ = databases[encoding].NewRole()
		}
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			newTwins(t, databases[encoding].URL, roles[encoding], c.table).live(c.phases)
		})
	}
}

// twins are the two copies, in the schemas "plain" and "moved".
type twins struct {
	t     *testing.T
	table twinTable
	// app runs the application's statements, in the role that owns neither copy.
	app      *pgconn.PgConn
	role     string
	operator *pgxpool.Pool
	config   migrate.Config
	// report is the last cutover's, and log is nil while the table is the truth.
	report migrate.Report
	log    *dcb.Store
	lastID int64
	// tags holds the rule's tag for each "stream@version".
	tags map[string]string
	// punctual holds those that happened at instant.
	punctual map[string]bool
	// rewritten is set once the table has lost a row that the log has, or taken a version below one.
	rewritten bool
}

func newTwins(t *testing.T, url, role string, table twinTable) *twins {
	t.Helper()
	db := pgtest.At(t, url)
	w := &twins{t: t, table: table, role: role, lastID: 550002768240640000}
	w.tags, w.punctual = map[string]string{}, map[string]bool{}
	w.operator = db.NewPool("timezone", table.zone)
	conn, err := db.NewPool("timezone", table.zone).Acquire(t.Context())
	pgtest.Must(t, err)
	t.Cleanup(conn.Release)
	w.app = conn.Conn().PgConn()

	w.must(table.settings)
	t.Logf("in %s and %s, after %s: %s", table.encoding, table.zone, table.settings, table.createSQL())
	db.Exec(`DROP SCHEMA IF EXISTS plain, moved, dcb CASCADE`)
	for _, schema := range []string{"plain", "moved"} {
		db.Exec(fmt.Sprintf(`
			CREATE SCHEMA %[1]s; SET LOCAL search_path = %[1]s; %[2]s;
			GRANT USAGE ON SCHEMA %[1]s TO %[3]s; GRANT ALL ON ev TO %[3]s;
			GRANT USAGE ON ALL SEQUENCES IN SCHEMA %[1]s TO %[3]s`, schema, table.createSQL(), role))
	}
	w.config = migrate.Config{Table: "moved.ev", Tags: []string{"c=$.c"}, Renumber: table.renumber}
	w.config.Where = table.where
	w.config.Map = map[migrate.Field]string{"stream": strings.Join(namesOf(table.key), ` || '-' || `)}
	for field, c := range map[migrate.Field]twinColumn{
		"version": table.version, "type": table.kind, "data": table.data, "metadata": table.metadata,
		"position": table.position, "id": table.id, "occurred_at": table.time, "recorded_at": table.recorded,
	} {
		w.config.Map[field] = cmp.Or(c.name, "NULL")
	}
	return w
}

func (w *twins) live(phases [4][]twinStep) {
	for phase, steps := range phases {
		switch phase {
		case 1, 3:
			if !w.cutOver() {
				w.compareTables()
				return
			}
		case 2:
			w.rollBack()
		}
		w.compareTables()
		for _, step := range steps {
			w.take(step)
		}
		w.compareTables()
		if w.log != nil {
			w.compareLog()
			_, err := migrate.Verify(w.t.Context(), w.operator, migrate.Config{Table: w.config.Table})
			pgtest.Must(w.t, err)
		}
	}
}

// rollBack must take neither the view for changed, nor a trigger that does nothing for one that rewrites rows.
func (w *twins) rollBack() {
	w.t.Log("rollback")
	if w.table.idleTrigger {
		w.must(`CREATE TRIGGER idle BEFORE INSERT ON moved.ev_legacy FOR EACH ROW EXECUTE FUNCTION private.idle()`)
	}
	report, err := migrate.Rollback(w.t.Context(), w.operator, migrate.Config{Table: w.config.Table})
	pgtest.Must(w.t, err)
	for _, f := range report.Warnings {
		if f.Code == "view_differs" {
			w.t.Fatalf("warned without cause: %+v", f)
		}
	}
	w.must(`DROP TRIGGER IF EXISTS idle ON moved.ev`)
	w.log = nil
}

func (w *twins) warned(codes ...string) bool {
	has := func(f migrate.Finding) bool { return slices.Contains(codes, f.Code) }
	return slices.ContainsFunc(w.report.Warnings, has)
}

// cutOver reports whether the command agreed. It may refuse only for a cause that the table has.
func (w *twins) cutOver() bool {
	w.t.Log("cutover")
	if w.table.heeds && w.report.Phase == "" {
		w.heedPlan()
	}
	earlier, config := w.report.Warnings, w.config
	config.Cutover = true
	var err error
	w.report, err = migrate.Run(w.t.Context(), w.operator, config)
	if errors.Is(err, migrate.ErrDiffers) && w.rewritten {
		w.t.Log(err)
		return false
	}
	if errors.Is(err, migrate.ErrRefused) {
		var causes []string
		for _, c := range w.table.columns() {
			causes = append(causes, c.refusal)
		}
		if w.text(`SELECT min(version) < 0 FROM plain.ev`) == "t" {
			causes = append(causes, "bad_version")
		}
		if w.table.position.name != "" && !w.table.renumber && w.text(w.crossedSQL()) == "t" {
			causes = append(causes, "crossed_positions")
		}
		for _, problem := range w.report.Problems {
			if !slices.Contains(causes, problem.Code) {
				w.t.Fatalf("refused without cause: %+v", problem)
			}
		}
		w.t.Log(err)
		return false
	}
	pgtest.Must(w.t, err)
	// The zone is settled, and warned of, when the copy begins.
	for _, f := range earlier {
		if f.Code == "time_zone" && w.config.TimeZone == "" {
			w.report.Warnings = append(w.report.Warnings, f)
		}
	}
	w.log = logtest.Open(w.t, w.operator)
	return true
}

func (w *twins) heedPlan() {
	w.report, _ = migrate.Plan(w.t.Context(), w.operator, w.config)
	if w.warned("time_zone") {
		w.config.TimeZone = w.table.zone
	}
	if w.warned("supplied_position") && w.table.id.name == "" {
		w.config.Map["position"], w.config.Map["id"] = "NULL", "id"
	}
}

func (w *twins) crossedSQL() string {
	return fmt.Sprintf(`SELECT count(*) > 0 FROM plain.ev a JOIN plain.ev b USING (%s)
		WHERE a.version < b.version AND a.id > b.id`, strings.Join(namesOf(w.table.key), ", "))
}

// answer runs SQL, and describes the last result or the error.
func (w *twins) answer(sql string) (rows []string, err error) {
	results, err := w.app.Exec(w.t.Context(), sql).ReadAll()
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		if w.table.partitioned && pgErr.Code == "23505" {
			// Each partition has a name of its own for the key.
			pgErr.ConstraintName = ""
		}
		return []string{pgErr.Code, pgErr.ConstraintName}, err
	}
	pgtest.Must(w.t, err)
	last := results[len(results)-1]
	for _, row := range last.Rows {
		var cells []string
		for _, cell := range row {
			if cells = append(cells, strconv.Quote(string(cell))); cell == nil {
				cells[len(cells)-1] = "NULL"
			}
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return append(rows, last.CommandTag.String()), nil
}

func (w *twins) must(sql string) []string {
	w.t.Helper()
	rows, err := w.answer(sql)
	pgtest.Must(w.t, err)
	return rows
}

func (w *twins) text(sql string) string { return strings.Trim(w.must(sql)[0], `"`) }

// in runs a statement on one copy, within the open transaction.
func (w *twins) in(schema, sql string) ([]string, error) {
	w.must(`SAVEPOINT statement; SET LOCAL search_path = ` + schema)
	rows, err := w.answer(sql)
	if err != nil {
		w.must(`ROLLBACK TO statement`)
	}
	return rows, err
}

func (w *twins) head(key []string) *int64 {
	head, err := strconv.ParseInt(w.text(`SELECT max(version) FROM plain.ev WHERE `+w.table.inStream(key)), 10, 64)
	if err != nil {
		return nil
	}
	return &head
}

// excuses are the SQLSTATEs that each warning foretells.
var excuses = map[string][]string{
	"version_order": {"23505", "23514"}, "assigned_position": {"23514"}, "unique_id": {"23505"},
	"on_conflict": {"23505", "0A000", "42809"}, "never_change": {"23001"}, "table_ddl": {"42809"},
}

// take keeps a step only if both copies answer alike, so that they stay comparable.
func (w *twins) take(step twinStep) {
	if step.action == "go" {
		w.appendFromGo(step)
		return
	}
	w.lastID += 1000
	sql, warnings := w.table.statement(step, w.head(step.key), w.lastID)
	w.t.Log(sql)
	if w.must(`BEGIN`); step.action != "create index" {
		w.must(`SET LOCAL ROLE ` + w.role)
	}
	want, _ := w.in("plain", sql)
	got, err := w.in("moved", sql)
	foretold := func(warning string) bool { return w.warned(warning) && slices.Contains(excuses[warning], got[0]) }
	switch {
	case slices.Equal(got, want):
		w.must(`COMMIT`)
		filledGap := err == nil && slices.Contains(warnings, "version_order")
		w.rewritten = w.rewritten || w.report.Phase != "" && (filledGap || got[0] == "DELETE 1")
		w.noteTags(step)
	case w.log != nil && err != nil && slices.ContainsFunc(warnings, foretold):
		w.must(`ROLLBACK`)
	default:
		w.t.Fatalf("the table answered %s\nand the migrated one %s (%v)", want, got, err)
	}
}

// noteTags credits the step with the versions that are new in its stream, and forgets those that are gone.
func (w *twins) noteTags(step twinStep) {
	prefix := w.table.streamID(step.key) + "@"
	const list = `SELECT coalesce(string_agg(version::text, ' '), '') FROM plain.ev WHERE `
	versions := strings.Fields(w.text(list + w.table.inStream(step.key)))
	for _, version := range versions {
		if _, known := w.tags[prefix+version]; !known {
			w.tags[prefix+version] = payloads[step.payload]
			w.punctual[prefix+version] = strings.Contains(step.values[w.table.time.name], instant)
		}
	}
	for event := range w.tags {
		if version, ok := strings.CutPrefix(event, prefix); ok && !slices.Contains(versions, version) {
			delete(w.tags, event)
		}
	}
}

// appendFromGo gives the untouched table the row that old SQL would have written in the event's place.
func (w *twins) appendFromGo(step twinStep) {
	_, unfit := w.answer(fmt.Sprintf(`SELECT %s::%s`, step.values["data"], w.table.data.definition))
	if w.log == nil || w.table.appMakesIDs() || unfit != nil || w.warned("time_zone") {
		return
	}
	expected, version := streams.NoStream, w.report.Counts.FirstVersion
	if head := w.head(step.key); head != nil {
		expected, version = *head, *head+1
	}
	at, err := time.Parse(time.RFC3339, instant)
	pgtest.Must(w.t, err)
	id, event := w.table.streamID(step.key), dcb.Event{Type: "Changed", Data: []byte(step.payload), OccurredAt: at}
	w.t.Logf("Go appends %s to %s at %d", step.payload, id, expected)
	if expected != streams.NoStream {
		_, err = streams.New(w.log).AppendToStream(w.t.Context(), id, streams.NoStream, event)
		pgtest.Fails(w.t, err, dcb.ErrConflict)
	}
	result, err := streams.New(w.log).AppendToStream(w.t.Context(), id, expected, event)
	pgtest.Must(w.t, err)
	pgtest.Equal(w.t, result.Version, version)
	w.must(`SET LOCAL search_path = plain; ` + w.table.insert(step, 0, fmt.Sprint(version)))
	w.noteTags(step)
}

func (w *twins) compareTables() {
	w.t.Helper()
	var without []string
	if w.warned("go_events") {
		without = w.table.unsure()
	}
	rows := func(schema string) []string {
		return w.must(fmt.Sprintf(`SET LOCAL ROLE %s; SELECT %s FROM %s.ev ORDER BY %s`,
			w.role, w.table.shown(without...), schema, w.table.order()))
	}
	pgtest.Equal(w.t, rows("moved"), rows("plain"))
}

// compareLog checks what new code sees: each row as an event in its own key's stream, with its tag and its time.
func (w *twins) compareLog() {
	w.t.Helper()
	got := map[string]string{}
	for _, e := range logtest.All(w.t, w.log) {
		own := e.Versions[0]
		derived := slices.DeleteFunc(e.Tags, func(tag string) bool { return tag == own.Tag })
		event := fmt.Sprint(strings.TrimPrefix(own.Tag, streams.Tag("")), "@", own.Version)
		if got[event] = strings.Join(derived, " "); w.punctual[event] && !w.warned("time_zone") {
			pgtest.Equal(w.t, e.OccurredAt.UTC().Format(time.RFC3339), instant)
		}
	}
	pgtest.Equal(w.t, got, w.tags)
}
