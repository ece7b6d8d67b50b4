package pg

import (
	"io/fs"
	"path"
	"regexp"
	"strings"
	"text/template"

	"github.com/tributary/tributary/internal/stream"
)

// Templates are the files of a package's folder "sql", each known by its name without ".sql".
//
// Beside text/template's own functions they have literal, array, ident and enclose, which quote; list, which joins
// with commas; and streamOf, which is SQL for the stream id in a tag. Lines that are only a comment are dropped.
type Templates struct{ set *template.Template }

var commentLine = regexp.MustCompile(`(?m)^[ \t]*--.*\n`)

// ParseTemplates panics on a mistake in the files, which are part of the program.
func ParseTemplates(files fs.FS) Templates {
	set := template.New("").Funcs(template.FuncMap{
		"literal": Literal, "array": Array, "ident": Ident, "enclose": Enclose, "streamOf": StreamOf,
		"list":         func(items []string) string { return strings.Join(items, ", ") },
		"streamPrefix": func() string { return stream.Prefix },
	})
	names, _ := fs.Glob(files, "sql/*.sql")
	for _, name := range names {
		text, err := fs.ReadFile(files, name)
		if err != nil {
			panic(err)
		}
		sql := strings.TrimSpace(commentLine.ReplaceAllString(string(text), ""))
		template.Must(set.New(strings.TrimSuffix(path.Base(name), ".sql")).Parse(sql))
	}
	return Templates{set}
}

// Text returns a file that has no fields.
func (t Templates) Text(name string) string { return Render(t, name, struct{}{}) }

// Render fills a template from a struct. It panics if the two do not fit, which no input can cause.
func Render[Fields any](t Templates, name string, fields Fields) string {
	var sql strings.Builder
	if err := t.set.ExecuteTemplate(&sql, name, fields); err != nil {
		panic(err)
	}
	return sql.String()
}
