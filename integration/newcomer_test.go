package integration_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

const module = "github.com/tributary/tributary"

func TestDemo(t *testing.T) {
	db := pgtest.New(t)
	env := []string{"TEST_POSTGRES_SOURCE=url", "TEST_DATABASE_URL=" + db.URL}
	start(t, "..", env, "make", "demo").exits(0).logs("using TEST_DATABASE_URL").prints(
		"3 rows compared with the log, with 0 differences",
		"order-2  OrderPaid       version 1",
		"The shipment is refused", "the event at position 7 matches",
		"The cancellation is refused", "finds OrderShipped at version 2",
		"order-4  OrderPaid       version 1", "10 rows compared with the log, with 0 differences")

	env[1] = "TEST_DATABASE_URL=" + pgserver.With(db.URL, "dbname", "no_such_database")
	start(t, "..", env, "make", "demo").exits(2).logs("no_such_database", "install PostgreSQL 15 or later")
}

func TestReadmeProgramRunsInAModuleOfItsOwn(t *testing.T) {
	readme, err := os.ReadFile("../README.md")
	pgtest.Must(t, err)
	_, program, _ := strings.Cut(string(readme), "```go\n")
	program, _, _ = strings.Cut(program, "```")
	example, err := os.ReadFile("../examples/quickstart/main.go")
	pgtest.Must(t, err)
	pgtest.Equal(t, program, string(example))

	checkout, err := filepath.Abs("..")
	pgtest.Must(t, err)
	dir := t.TempDir()
	pgtest.Must(t, os.WriteFile(filepath.Join(dir, "main.go"), example, 0o600))
	sums, err := os.ReadFile("../go.sum")
	pgtest.Must(t, err)
	pgtest.Must(t, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o600))
	start(t, dir, nil, "go", "mod", "init", "newcomer").exits(0)
	start(t, dir, nil, "go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+checkout).exits(0)
	start(t, dir, []string{"DATABASE_URL=" + pgtest.New(t).URL}, "go", "run", "-mod=mod", ".").exits(0).
		prints("refused: true")
}

func TestImportsPointOneWay(t *testing.T) {
	tooling := []string{"cobra", "progressbar", "testcontainers", "moby", "embedded-postgres", "opentelemetry"}
	for pkg, banned := range map[string][]string{
		"./dcb":          append([]string{"tributary/streams", "tributary/migrate", "goose"}, tooling...),
		"./streams":      append([]string{"tributary/migrate", "goose"}, tooling...),
		"./decide":       tooling,
		"./consumer":     tooling,
		"./migrate":      tooling,
		"./cmd/backfill": tooling[2:],
	} {
		deps := start(t, "..", nil, "go", "list", "-deps", pkg).exits(0).prints("pgx").stdout.String()
		for _, name := range banned {
			if strings.Contains(deps, name) {
				t.Errorf("%s links %s", pkg, name)
			}
		}
	}
}
