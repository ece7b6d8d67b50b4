package source

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tributary/tributary/internal/limits"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

const examplesShown = 5

// Counts describes the rows that the mapping selects.
type Counts struct {
	Rows, Streams int64
	// FirstVersion is the version that a new stream's first event takes: 0 or 1.
	FirstVersion int64
}

// Survey looks at a source's rows before they are copied.
type Survey struct {
	Conn   *pg.Conn
	Source *Source
	Found  *finding.List
	// Obstacles are the checks of a kind of switch, and Obstructed is told of the rows that fail them.
	Obstacles  []Check
	Obstructed func(finding.Finding)
}

// Run reports all that the operator should know of the mapping and the rows.
// There are no counts if the mapping fails on a row.
func (s Survey) Run(ctx context.Context) (*Counts, error) {
	s.Source.warnOfMapping(s.Found)
	counts, err := s.CheckRows(ctx)
	if err != nil {
		return counts, err
	}
	return counts, s.checkSpellings(ctx)
}

// CheckRows counts the rows and reports what is wrong with them. It scans once, and again for each kind of finding.
func (s Survey) CheckRows(ctx context.Context) (*Counts, error) {
	counts, err := s.countFailures(ctx)
	if err == nil {
		err = s.evaluatePayloads(ctx)
	}
	if sqlstate.Rejected(err) {
		s.Found.SetProblem(finding.Finding{
			Code: "unreadable_row", Message: "the mapping fails on some row: " + err.Error(),
			Remedy: "make the --map or --where expression hold for every row", Examples: s.failingRows(ctx),
		})
		return counts, nil
	}
	if err != nil {
		return counts, fmt.Errorf("check %s: %w", s.Source.Origin, err)
	}
	return counts, nil
}

func (s Survey) countFailures(ctx context.Context) (*Counts, error) {
	problems, obstacles := applying(s.Source.problemChecks()), applying(s.Obstacles)
	// Which warnings apply is known only after the scan.
	warnings := [][]Check{applying(s.Source.warningChecks(0)), applying(s.Source.warningChecks(1))}
	checks := slices.Concat(problems, obstacles, warnings[0], warnings[1])
	var (
		counts            Counts
		fromZero, fromOne int64
		failed            []int64
	)
	err := s.Conn.QueryRow(ctx, s.Source.surveySQL(checks, s.Conn.Brake())).
		Scan(&counts.Rows, &counts.Streams, &fromZero, &fromOne, &failed)
	if err != nil {
		return nil, err
	}
	counts.FirstVersion = s.firstVersion(fromZero, fromOne)
	report := func(to func(finding.Finding), some []Check) (err error) {
		for _, c := range some {
			err = errors.Join(err, s.report(ctx, to, c, failed[slices.Index(checks, c)]))
		}
		return err
	}
	return &counts, errors.Join(report(s.Found.SetProblem, problems), report(s.Obstructed, obstacles),
		report(s.Found.SetWarning, warnings[counts.FirstVersion]))
}

func (src *Source) surveySQL(checks []Check, brake pg.Brake) string {
	return pg.Render(templates, "survey", struct {
		*Source
		Checks []Check
		Brake  pg.Brake
	}{src, checks, brake})
}

func (s Survey) report(ctx context.Context, to func(finding.Finding), c Check, rows int64) error {
	if rows == 0 {
		return nil
	}
	offenders := pg.Render(templates, "offenders", struct {
		*Source
		Check Check
		Brake pg.Brake
	}{s.Source, c, s.Conn.Brake()})
	examples, err := Examples(ctx, s.Conn, offenders, `stream, version, position`, examplesShown)
	if err != nil {
		return err
	}
	subject := fmt.Sprint(rows, " rows have ")
	if rows == 1 {
		subject = "1 row has "
	}
	to(finding.Finding{Code: c.Code, Message: subject + c.Message, Remedy: c.Remedy, Rows: rows, Examples: examples})
	return nil
}

// Examples returns the first rows of a query that has the columns stream, version, position and detail.
func Examples(ctx context.Context, conn *pg.Conn, query, order string, limit int) ([]finding.Row, error) {
	return pg.Structs[finding.Row](ctx, conn, pg.Render(templates, "examples", struct {
		Query, Order       string
		Limit, StreamBytes int
	}{query, order, limit, limits.StreamIDBytes}))
}

// evaluatePayloads finds the rows on which a payload's conversion would fail halfway through the copy.
func (s Survey) evaluatePayloads(ctx context.Context) error {
	safe := func(field Field) bool { return !s.Source.Has(field) || s.Source.ColumnOf(field) != nil }
	inUTF8 := s.Conn.PgConn().ParameterStatus("server_encoding") == "UTF8"
	if safe(FieldData) && safe(FieldMetadata) && safe(FieldID) && inUTF8 {
		return nil
	}
	return s.Conn.Run(ctx, `SELECT count(data), count(metadata), count(id), count(convert_to(tag || type, 'UTF8'))
		FROM `+s.Conn.Brake().On(s.Source.Rows())+` source`)
}

// firstVersion follows the user, or else most streams. Old SQL may begin a stream at any version.
func (s Survey) firstVersion(fromZero, fromOne int64) int64 {
	switch {
	case s.Source.FirstVersion != nil:
		return *s.Source.FirstVersion
	case fromOne > fromZero, fromZero == 0 && s.Source.presetWriting().fromOne:
		return 1
	case fromZero == 0 && s.Source.Preset == "":
		s.Found.Warn("first_version", "no stream begins at version 0 or 1, so those that Go begins will count from 0",
			"give --first-version 1 if the application counts from 1")
	}
	return 0
}

// FirstVersionSQL is the log's first version at the moment of a switch.
// A table that was empty when it was counted has only then shown how it counts.
func (src *Source) FirstVersionSQL(log pg.Log, counted Counts) string {
	if counted.Rows == 0 && src.FirstVersion == nil && src.Preset == "" {
		return pg.Render(templates, "first_version", log)
	}
	return fmt.Sprint(counted.FirstVersion)
}

// checkSpellings refuses a key that takes ids for equal, by case for one, which the log would make into two streams.
func (s Survey) checkSpellings(ctx context.Context) error {
	if !s.Source.FoldsStreams() {
		return nil
	}
	split, err := s.Conn.Texts(ctx, pg.Render(templates, "spellings", struct {
		*Source
		Stream string
	}{s.Source, s.Source.Fields[FieldStream]}))
	if len(split) > 0 {
		s.Found.Problem("split_stream", "the table takes "+split[0]+" for one stream, and the log would not",
			"give --map 'stream=lower(COLUMN)', and use lower case from then on")
	}
	return err
}
