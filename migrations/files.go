package migrations

import (
	"embed"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/tributary/tributary/internal/schema"
)

var (
	//go:embed *.sql
	numbered embed.FS
	//go:embed 0*/*.sql
	parts embed.FS
	//go:embed functions/*.sql
	functions embed.FS

	//go:embed steps/enter.sql
	enterStep string
	//go:embed steps/grant.sql
	grantStep string
	//go:embed steps/leave.sql
	leaveStep string
)

// files is the migrations as goose and the script take them. Each goes on with the files in the folder that bears its
// number, if there is one, and the last ends with today's functions.
type files struct{}

func (files) Open(name string) (fs.File, error) {
	file, err := numbered.Open(name)
	number, _, isMigration := strings.Cut(name, "_")
	if err != nil || !isMigration {
		return file, err
	}
	var tail strings.Builder
	// Embedded files cannot fail to be read.
	paths, _ := fs.Glob(parts, number+"/*.sql")
	for _, part := range paths {
		source, _ := parts.ReadFile(part)
		tail.WriteString(string(source) + "\n")
	}
	if number == fmt.Sprintf("%05d", schema.Latest) {
		tail.WriteString(installFunctions())
	}
	if tail.Len() == 0 {
		return file, nil
	}
	statement := "\n-- +goose StatementBegin\n" + tail.String() + "-- +goose StatementEnd\n"
	return extended{file, io.MultiReader(file, strings.NewReader(statement))}, nil
}

type extended struct {
	fs.File
	content io.Reader
}

func (e extended) Read(p []byte) (int, error) { return e.content.Read(p) }

// installFunctions returns SQL that creates or replaces every function. Running programs do not notice it.
func installFunctions() string {
	var (
		sql   strings.Builder
		names []string
	)
	paths, _ := fs.Glob(functions, "functions/*.sql")
	for _, file := range paths {
		source, _ := functions.ReadFile(file)
		sql.Write(source)
		sql.WriteString("\n")
		names = append(names, strings.TrimSuffix(path.Base(file), ".sql"))
	}
	return sql.String() + strings.Replace(grantStep, ":names", strings.Join(names, ",\n            "), 1) + leaveStep
}

// enter returns SQL that makes the schema the place for unqualified names, until the transaction or the session ends.
func enter(name schema.Name, scope string) string {
	return fmt.Sprintf("SET %s search_path TO %s, pg_temp;\n", scope, name.Quoted()) + enterStep
}
