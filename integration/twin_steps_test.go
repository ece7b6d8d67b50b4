package integration_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pgregory.net/rapid"
)

// twinStep is something that the application does.
type twinStep struct {
	action string
	key    []string
	// values holds SQL for the columns that the application fills, but for the key, the version and the position.
	values  map[string]string
	payload string
}

// twinCase is a table and the steps before its cutover, after it, after the rollback and after a second cutover.
type twinCase struct {
	table  twinTable
	phases [4][]twinStep
}

var (
	historyActions = []string{"append", "append", "append", "skip", "begin at 0"}
	laterActions   = []string{
		"append", "go", "skip", "begin at 0", "append two", "repeat", "rude", "load", "head", "go", "append",
		"fill a gap", "negative", "no type", "on conflict", "update", "delete", "create index", "lock", "go",
		"append next", "twice", "load for update", "poll", "search", "no data", "merge",
	}
	// Most of what the table takes after the rollback should let it be cut over again.
	returnedActions = slices.Concat(laterActions, historyActions[:4], historyActions[:4], historyActions[:4])
)

func drawCase(t *rapid.T) (c twinCase) {
	c.table = drawTable(t)
	keys := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (key []string) {
		for _, part := range c.table.key {
			key = append(key, rapid.SampledFrom(part.values).Draw(t, part.name))
		}
		return key
	}), 6, 6).Draw(t, "keys")
	// The first keys have history, and the last are new after the cutover.
	c.phases[0] = rapid.SliceOfN(c.table.steps(historyActions, keys[:3]), 0, 10).Draw(t, "history")
	c.phases[1] = rapid.SliceOfN(c.table.steps(laterActions, keys), 40, 40).Draw(t, "after the cutover")
	c.phases[2] = rapid.SliceOfN(c.table.steps(returnedActions, keys), 5, 5).Draw(t, "after the rollback")
	c.phases[3] = rapid.SliceOfN(c.table.steps(laterActions, keys), 8, 8).Draw(t, "after the second cutover")
	return c
}

func (table twinTable) steps(actions []string, keys [][]string) *rapid.Generator[twinStep] {
	return rapid.Custom(func(t *rapid.T) twinStep {
		step := twinStep{
			action:  rapid.Permutation(actions).Draw(t, "action")[0],
			key:     rapid.SampledFrom(keys).Draw(t, "key"),
			payload: rapid.SampledFrom(slices.Sorted(maps.Keys(payloads))).Draw(t, "payload"),
			values:  map[string]string{"event_type": "'Changed'"},
		}
		if step.values["data"] = quoteAll(step.payload)[0]; table.data.definition == "bytea" {
			step.values["data"] = fmt.Sprintf(`'\x%x'`, step.payload)
		}
		if step.action == "no data" {
			step.values["data"], step.payload = "NULL", ""
		}
		if c := table.time; c.name != "" {
			if step.values[c.name] = c.values[0]; step.action != "go" && rapid.Bool().Draw(t, "odd time") {
				step.values[c.name] = rapid.SampledFrom(c.values).Draw(t, c.name)
			}
		}
		if c := table.id; c.values != nil {
			if step.values[c.name] = "gen_random_uuid()"; step.action != "go" {
				step.values[c.name] = rapid.SampledFrom(c.values).Draw(t, c.name)
			}
		}
		// A column that is left out takes its default.
		for _, c := range append([]twinColumn{table.metadata, table.recorded}, table.extras...) {
			if c.values != nil && step.action != "go" && rapid.Bool().Draw(t, "given") {
				values := slices.Concat(c.values, c.values, []string{"NULL"})
				step.values[c.name] = rapid.SampledFrom(values).Draw(t, c.name)
			}
		}
		return step
	})
}

// insert writes a row for each version. Where the application makes the ids, they follow lastID.
func (table twinTable) insert(step twinStep, lastID int64, versions ...string) string {
	values := maps.Clone(step.values)
	for i, part := range table.key {
		values[part.name] = step.key[i]
	}
	var names, rows []string
	for i, version := range versions {
		if values["version"] = version; table.appMakesIDs() {
			values["id"] = fmt.Sprint(lastID + int64(i) + 1)
		}
		names = slices.Sorted(maps.Keys(values))
		var row []string
		for _, name := range names {
			row = append(row, values[name])
		}
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	return "INSERT INTO ev (" + strings.Join(names, ", ") + ") VALUES " + strings.Join(rows, ", ")
}

func (table twinTable) appMakesIDs() bool { return table.position.name != "" && !table.position.varies }

func (table twinTable) inStream(key []string) string {
	return fmt.Sprintf("(%s) = (%s)", strings.Join(namesOf(table.key), ", "), strings.Join(key, ", "))
}

// statement returns a step's SQL for a stream that ends at head, which is nil if the stream is empty.
// A view may refuse it only if the cutover gave one of the warnings.
func (table twinTable) statement(step twinStep, head *int64, lastID int64) (sql string, warnings []string) {
	next, last, where := table.first, table.first, " WHERE "+table.inStream(step.key)
	if head != nil {
		next, last = *head+table.step, *head
	}
	insert := func(versions ...int64) string {
		return table.insert(step, lastID, strings.Fields(strings.Trim(fmt.Sprint(versions), "[]"))...)
	}
	returning, always := " RETURNING "+table.shown(), []string{table.position.warning, table.id.warning}
	switch step.action {
	case "append next":
		return table.insert(step, lastID, "(SELECT coalesce(max(version) + 1, 1) FROM ev"+where+")") + returning, always
	case "twice":
		return insert(next, next), always
	case "merge":
		into, values, _ := strings.Cut(strings.TrimPrefix(insert(next), "INSERT INTO ev"), " VALUES ")
		return "MERGE INTO ev USING (SELECT) one ON false WHEN NOT MATCHED THEN INSERT" + into + " VALUES " + values,
			append(always, "on_conflict")
	case "append", "no data":
		return insert(next) + returning, always
	case "append two":
		return insert(next, next+table.step) + returning, always
	case "skip":
		return insert(next+7) + returning, always
	case "repeat":
		return insert(last) + returning, always
	case "begin at 0", "fill a gap", "negative":
		version := map[string]int64{"begin at 0": 0, "fill a gap": max(last-1, 0), "negative": -1}[step.action]
		if version < 0 || head != nil && version < *head {
			always = append(always, "version_order")
		}
		return insert(version) + returning, always
	case "rude", "no type":
		step.values = maps.Clone(step.values)
		if step.values["event_type"] = "'Rude'"; step.action == "no type" {
			step.values["event_type"] = "NULL"
		}
		return insert(next), always
	case "on conflict":
		return insert(last) + " ON CONFLICT DO NOTHING", append(always, "on_conflict")
	case "update":
		return "UPDATE ev SET event_type = 'Changed'" + where, []string{"never_change"}
	case "delete":
		return fmt.Sprint("DELETE FROM ev", where, " AND version = ", last), []string{"never_change"}
	case "create index":
		return "CREATE INDEX IF NOT EXISTS at_start_up ON ev (version)", []string{"table_ddl"}
	case "lock":
		return "LOCK TABLE ev IN EXCLUSIVE MODE; " + insert(next), always
	}
	return table.query(step.action, where), nil
}

func (table twinTable) query(action, where string) string {
	all := "SELECT " + table.shown(table.unsure()...) + " FROM ev"
	switch action {
	case "head":
		return "SELECT max(version), count(*) FROM ev" + where
	case "load for update":
		return all + where + " ORDER BY version DESC LIMIT 1 FOR UPDATE"
	case "poll":
		return all + " ORDER BY " + table.order() + " DESC LIMIT 3"
	case "search":
		part := table.key[0].name
		return fmt.Sprintf(`SELECT %[1]s, count(*), pg_typeof(%[1]s), pg_typeof(max(version)) FROM ev
			WHERE event_type = 'Changed' AND %[1]s::text NOT LIKE 'b%%' GROUP BY 1 ORDER BY 1`, part)
	}
	return all + where + " ORDER BY version"
}

// order is that of the positions, where there are any.
func (table twinTable) order() string {
	if table.position.name != "" {
		return "id"
	}
	return strings.Join(namesOf(table.key), ", ") + ", version"
}

// unsure names the columns that a warning says Go events have no value in.
func (table twinTable) unsure() (names []string) {
	for _, c := range table.extras {
		if c.warning != "" {
			names = append(names, c.name)
		}
	}
	return names
}
