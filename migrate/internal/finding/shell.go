package finding

import (
	"regexp"
	"strings"
)

var (
	bareWord        = regexp.MustCompile(`^[\w./=-]+$`)
	expandsInQuotes = regexp.MustCompile("[\"$`\\\\!]")
)

// ShellQuote makes text one word for a POSIX shell.
func ShellQuote(text string) string {
	switch {
	case bareWord.MatchString(text):
		return text
	case strings.Contains(text, "'") && !expandsInQuotes.MatchString(text):
		return `"` + text + `"`
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
