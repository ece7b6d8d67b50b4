package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
)

// result is the object that --json prints. Each command fills its own part.
type result struct {
	*migrate.Report
	Checkpoint *dcb.Position     `json:"checkpoint,omitempty"`
	Consumers  *consumersJSON    `json:"consumers,omitempty"`
	Redaction  *migrate.Redacted `json:"redaction,omitempty"`
	SQL        string            `json:"sql,omitempty"`
	Version    string            `json:"version,omitempty"`
	Error      string            `json:"error,omitempty"`
}

// print writes the result, or as much of it as a failed command reached, to standard output.
func (a *app) print(failure error) error {
	r, text := a.result, ""
	if failure != nil {
		r.Error = withoutPasswords(failure.Error())
	}
	// The outer field hides the report's.
	if r.Report != nil && len(r.Report.Consumers) > 0 {
		r.Consumers = &consumersJSON{}
		for _, s := range r.Report.Consumers {
			*r.Consumers = append(*r.Consumers, consumerJSON{Status: s})
		}
	}
	switch {
	case r == result{}:
	case a.json:
		return writeJSON(a.stdout, r, a.streaming)
	case r.Report != nil && (failure == nil || exitStatus(failure) == exitRefused):
		var p page
		a.render(&p, *r.Report)
		text = p.String()
	case a.show != nil:
		var p page
		a.show(&p)
		text = p.String()
	case r.Report != nil && r.PauseMillis > 0:
		// Writers have waited, though the command failed.
		var p page
		p.waits(*r.Report)
		text = p.String()
	case r.Checkpoint != nil:
		text = fmt.Sprintln(*r.Checkpoint)
	case r.Version != "":
		text = fmt.Sprintln("backfill version", r.Version)
	default:
		text = r.SQL
	}
	_, err := io.WriteString(a.stdout, text)
	return err
}

func writeJSON[V result | eventJSON](out io.Writer, value V, compact bool) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if !compact {
		encoder.SetIndent("", "  ")
	}
	if err := encoder.Encode(value); err != nil {
		return err
	}
	// These can only stand inside strings, where the encoder leaves them raw.
	escape := func(c string) string { return fmt.Sprintf(`\u%04x`, []rune(c)[0]) }
	_, err := io.WriteString(out, rawControls.ReplaceAllStringFunc(encoded.String(), escape))
	return err
}

var rawControls = regexp.MustCompile(`[\x{7f}-\x{9f}\x{202a}-\x{202e}\x{2066}-\x{2069}]`)

// brief keeps the error from repeating the problems that the report has just listed.
func (a *app) brief(err error) string {
	if r := a.result.Report; !a.json && r != nil && errors.Is(err, migrate.ErrRefused) && len(r.Problems) > 1 {
		return fmt.Sprintf("refused: resolve the %d problems in the report, and try again", len(r.Problems))
	}
	return err.Error()
}

// printable spells out the characters that a terminal would act on. It keeps line breaks and tabs.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// oneLine is printable for text that must stay within its line.
func oneLine(text string) string {
	return strings.NewReplacer("\n", `\n`, "\t", `\t`).Replace(printable(text))
}

var (
	passwordInURL     = regexp.MustCompile(`(://[^:/@\s]*:).*@`)
	passwordInSetting = regexp.MustCompile(`(?i)(password\s*=\s*)('(\\.|[^'])*'|\S+)`)
)

// withoutPasswords covers a connection string typed in the wrong place, which an error would quote.
func withoutPasswords(text string) string {
	return passwordInSetting.ReplaceAllString(passwordInURL.ReplaceAllString(text, "${1}xxxxx@"), "${1}xxxxx")
}
