package pg

import (
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/stream"
)

// Literal quotes text. It relies on the session's standard_conforming_strings.
func Literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// Array is SQL for an array of texts.
func Array(texts []string) string {
	literals := make([]string, len(texts))
	for i, text := range texts {
		literals[i] = Literal(text)
	}
	return "ARRAY[" + strings.Join(literals, ", ") + "]::text[]"
}

// Ident quotes a name, or the parts of a qualified one.
func Ident(parts ...string) string { return pgx.Identifier(parts).Sanitize() }

// Enclose puts the user's expression in parentheses. It ends the line, in case that ends in a comment.
func Enclose(sql string) string { return "(" + sql + "\n)" }

// Log is a log's schema. It prints as an SQL identifier, so a template says {{.Log}}.events.
type Log struct{ schema.Name }

func (l Log) String() string { return l.Quoted() }

// StreamOf is SQL for the stream id in a stream's tag.
func StreamOf(tag string) string { return fmt.Sprintf("substr(%s, %d)", tag, len(stream.Prefix)+1) }
