package migrate_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func suggested(t *testing.T, db *pgtest.DB, config migrate.Config) (report migrate.Report, rules []string) {
	t.Helper()
	report, err := migrate.SuggestRules(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	for _, s := range report.Suggestions.Rules {
		rules = append(rules, s.Rule)
	}
	return report, rules
}

// shop has 20 customers, 100 orders and their payments. Much else recurs too, and identifies nothing.
const shop = `
	CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id text, version int, event_type text, data jsonb, metadata jsonb,
	                 tenant_id text, aggregate_type text, schema_version int DEFAULT 1, UNIQUE (stream_id, version));
	INSERT INTO ev (stream_id, version, event_type, data, metadata, tenant_id, aggregate_type)
	SELECT stream, 1, type, data, jsonb_build_object('correlationId', md5((n % 9)::text), 'host', 'web ' || n % 2),
	       CASE WHEN n % 2 = 0 THEN 'acme' ELSE 'zed' END, split_part(stream, '-', 1)
	FROM (SELECT n, 'customer-c' || n, 'Registered',
	             jsonb_build_object('name', 'Ann' || n % 3, 'born', '1990-01-0' || n % 3)
	      FROM generate_series(0, 19) n
	      UNION ALL
	      SELECT n, 'order-' || n, 'Placed', jsonb_build_object(
	          'customerId', 'c' || n % 20, 'quantity', n % 5, 'total', n % 4 + 0.5,
	          'currencyCode', (ARRAY['EUR', 'USD'])[n % 2 + 1],
	          'status', 'step' || n % 3, 'note', 'leave it at door ' || n % 3,
	          'due', '2024-05-0' || n % 3 + 1 || 'T10:00:00Z',
	          'seen', 1700000000 + n % 3, 'colour', (ARRAY['red', 'blue'])[n % 2 + 1], 'receiptId', md5(n::text),
	          'items', jsonb_build_array(jsonb_build_object('sku', 'AB-' || n % 10, 'price', '9.9' || n % 3)))
	      FROM generate_series(0, 99) n
	      UNION ALL
	      SELECT n, 'payment-' || n, 'Paid', to_jsonb(jsonb_build_object(
	          'order_id', n, 'payer', jsonb_build_object('id', 'c' || n % 20), 'cents', n % 7)::text)
	      FROM generate_series(0, 99) n) e(n, stream, type, data);`

func TestSuggestionsFindEntitiesAndNothingElse(t *testing.T) {
	t.Parallel()
	db := load(t, shop)
	want := []string{
		"tenant=$extra.tenant_id",
		"customer=$.customerId", "customer=$.payer.id", `customer=$entity ? ($category == "customer")`,
		"sku=$.items[*].sku",
		"order=$.order_id", `order=$entity ? ($category == "order")`,
	}
	report, rules := suggested(t, db, migrate.Config{Table: "ev"})
	pgtest.Equal(t, rules, want)
	pgtest.Equal(t, report.Suggestions.Rules[1], migrate.Suggestion{
		Rule: want[1], Key: "customer", Types: []string{"Placed"}, Share: 100.0 / 220, Streams: 11, MostStreams: 11,
		NamesStreams: true,
	})
	pgtest.Contains(t, report.Next, "backfill run --table public.ev --tag 'tenant=$extra.tenant_id'")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_namespace WHERE nspname = 'dcb'`), 0)

	// The rules do what was said of them.
	log, _ := migrated(t, db, migrate.Config{Table: "ev", Tags: rules})
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"customer:c7"}}}))), 11)
	for _, s := range report.Suggestions.Rules {
		pgtest.Equal(t, removeRules(t, db, s.Rule).Removed[0].Tags, int64(s.Share*220+0.5))
	}

	// A log gives the same, under the keys that it has.
	addRules(t, db, "client=$.customerId")
	report, rules = suggested(t, db, migrate.Config{})
	pgtest.Equal(t, fmt.Sprint(rules), strings.ReplaceAll(fmt.Sprint(want), "customer=", "client="))
	pgtest.Equal(t, report.Suggestions.Rules[1].Present, true)
	pgtest.Contains(t, report.Next, "backfill tag add 'tenant=$extra.tenant_id' 'client=$.payer.id'")
}

// large has far more pages than a sample. Each payment names another order, so no value recurs.
func large(columns, order, payment string) string {
	return `CREATE TABLE ev (id bigserial, ` + columns + `, version int, event_type text, data jsonb);
		ALTER TABLE ev SET (fillfactor = 10);
		INSERT INTO ev SELECT n, ` + order + `, 1, 'Placed', jsonb_build_object('note', repeat('x ', 300))
		FROM generate_series(1, 4000) n;
		INSERT INTO ev SELECT -n + 10000, ` + payment + `, 1, 'Paid',
			jsonb_build_object('for', md5(n::text)::uuid, 'note', repeat('x ', 300))
		FROM generate_series(1, 4000) n;`
}

func TestSuggestionsLookUpTheStreamsThatASampleLacks(t *testing.T) {
	t.Parallel()
	const order, payment = `md5(n::text)::uuid`, `md5('p' || n)::uuid`
	byCategory := []string{"order=$.for", `order=$entity ? ($category == "Order")`}
	for key, c := range map[string]struct {
		columns, order, payment string
		want                    []string
	}{
		"stream_id": {"stream_id text", `'Order-' || ` + order, `'Payment-' || ` + payment, byCategory},
		"aggregate_type, aggregate_id": {
			"aggregate_type text, aggregate_id uuid", `'Order', ` + order, `'Payment', ` + payment, byCategory,
		},
		"aggregate_id": {"aggregate_id uuid", order, payment, []string{"for=$.for"}},
	} {
		t.Run(key, func(t *testing.T) {
			db := load(t, large(c.columns, c.order, c.payment)+`ALTER TABLE ev ADD UNIQUE (`+key+`, version)`)
			report, rules := suggested(t, db, migrate.Config{Table: "ev"})
			pgtest.Equal(t, rules, c.want)
			pgtest.Equal(t, !report.Suggestions.Whole && report.Suggestions.Sampled < 1200, true)
			pgtest.Equal(t, slices.Contains(codes(report.Warnings), "own_stream_untagged"), len(rules) == 1)
		})
	}
}

func TestSuggestionsFromAwkwardEvents(t *testing.T) {
	t.Parallel()
	db, log := logtest.New(t)
	_, rules := suggested(t, db, migrate.Config{})
	pgtest.Equal(t, rules, nil)
	for n := range 12 {
		for eventType, data := range map[string]string{
			"Moved":  fmt.Sprintf(`{"fromAccountId": %d, "toAccountId": %d, "amount": %[1]d}`, n%3, n%4),
			"Stock":  fmt.Sprintf(`{"by shelf": {"%d": {"part-no": "p%d"}}}`, 1000+n, n%3),
			"Long":   fmt.Sprintf(`{"userId": "u%d", "text": "%s"}`, n%3, strings.Repeat("é", 20_000)),
			"Twice":  fmt.Sprintf(`"{\"createdBy\": \"u%d\", \"text\": \"%s\"}"`, n%3, strings.Repeat(`\u00e9`, 9000)),
			"Nul":    fmt.Sprintf(`{"a\u0000_id": "z%d", "b_id": "\u0000%[1]d"}`, n%3),
			"Binary": "\xff\x00{", "Deep": strings.Repeat("[", 100_000), "Broken": `{"brokenId": "b1",`,
		} {
			logtest.Append(t, log, []dcb.Event{{Type: eventType, Data: []byte(data)}})
		}
	}
	_, rules = suggested(t, db, migrate.Config{})
	pgtest.Equal(t, rules, []string{
		"account=$.fromAccountId", "account=$.toAccountId", "user=$.createdBy", "user=$.userId",
		`part=$."by shelf".*."part-no"`,
	})
	for _, r := range addRules(t, db, rules...).Rules {
		pgtest.Equal(t, r.Coverage.Hits, 12)
	}

	_, err := migrate.SuggestRules(t.Context(), db.Pool, migrate.Config{Schema: "other"})
	pgtest.Fails(t, err, migrate.ErrUsage, "--table")
}

func TestSuggestionsForBareStreamIDs(t *testing.T) {
	t.Parallel()
	const course, student = `md5('c' || n % 5)::uuid::text`, `md5('s' || n % 4)::uuid`
	const own, unsure = "CourseDefined:course=$stream", "own_stream_untagged"
	for name, c := range map[string]struct {
		first, second, data string
		rules, warnings     []string
	}{
		"told by a type": {"CourseDefined", "Capped", `'CourseId', ` + course,
			[]string{"course=$.CourseId", "Capped:course=$stream", own}, nil},
		"all are named": {"Defined", "Capped", `'CourseId', ` + course,
			[]string{"course=$.CourseId", "Capped:course=$stream", "Defined:course=$stream"}, nil},
		"shared type": {"CourseDefined", "Renamed", `'CourseId', ` + course,
			[]string{"course=$.CourseId", own}, []string{unsure}},
		"upper case": {"CourseDefined", "Capped", `'CourseId', upper(` + course + `)`,
			[]string{"course=$.CourseId"}, []string{"case_differs"}},
		"role":    {"Defined", "Capped", `'mentor', ` + student, []string{"mentor=$.mentor"}, []string{unsure}},
		"role id": {"Defined", "Capped", `'mentorId', ` + student, []string{"mentor=$.mentorId"}, []string{unsure}},
	} {
		t.Run(name, func(t *testing.T) {
			db := load(t, fmt.Sprintf(`
				CREATE TABLE ev (id bigserial PRIMARY KEY, stream_id uuid, version int, event_type text, data jsonb,
				                 UNIQUE (stream_id, version));
				INSERT INTO ev (stream_id, version, event_type, data)
				SELECT md5('c' || n)::uuid, v, (ARRAY['%s', '%s'])[v], '{}'::jsonb
				FROM generate_series(0, 4) n, generate_series(1, 2) v
				UNION ALL
				SELECT md5('s' || n)::uuid, v, (ARRAY['Enrolled', 'Renamed', 'MentorMet'])[v],
				       CASE v WHEN 1 THEN jsonb_build_object(%s) ELSE '{}' END
				FROM generate_series(0, 29) n, generate_series(1, 3) v`, c.first, c.second, c.data))
			report, rules := suggested(t, db, migrate.Config{Table: "ev"})
			pgtest.Equal(t, rules, c.rules)
			pgtest.Equal(t, codes(report.Warnings), c.warnings)
		})
	}
}
