package source

import "github.com/tributary/tributary/migrate/internal/pg"

// SurveySQL is the scan that looks for every problem.
func (src *Source) SurveySQL() string {
	return src.surveySQL(applying(src.problemChecks()), pg.Brake{})
}
