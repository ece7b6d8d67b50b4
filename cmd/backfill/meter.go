package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tributary/tributary/migrate"
)

const lineInterval = 2 * time.Second

// meter shows progress: a bar on a terminal, and plain lines elsewhere.
type meter struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar

	// first is where the current step began. A resumed copy's rate leaves out the rows of earlier runs.
	first              migrate.Progress
	started, printed   time.Time
	printedDone, total int64
}

func newMeter(out io.Writer) *meter {
	return &meter{out: out, terminal: isTerminal(out) && os.Getenv("TERM") != "dumb"}
}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (m *meter) show(p migrate.Progress) {
	begins := p.Step != m.first.Step
	if begins {
		m.close()
		m.first, m.started = p, time.Now()
	}
	// A total that only keeps up with the count is no end.
	ends := p.Done == p.Total && p.Total == m.total
	m.total = p.Total
	switch {
	case m.terminal:
		m.draw(p)
	case begins || p.Done != m.printedDone && (ends || time.Since(m.printed) >= lineInterval):
		m.printed, m.printedDone = time.Now(), p.Done
		fmt.Fprintln(m.out, m.describe(p))
	}
}

func (m *meter) describe(p migrate.Progress) string {
	if p.Total == 0 && p.Done > 0 {
		return fmt.Sprintf("%s: %d rows", p.Step, p.Done)
	}
	if p.Total == 0 {
		return p.Step
	}
	text := fmt.Sprintf("%s: %d of %d rows", p.Step, p.Done, p.Total)
	if p.Done > m.first.Done {
		rate := float64(p.Done-m.first.Done) / time.Since(m.started).Seconds()
		left := time.Duration(math.Ceil(float64(p.Total-p.Done)/rate)) * time.Second
		text += fmt.Sprintf(", %.0f rows/s, ETA %v", rate, left)
	}
	return text
}

func (m *meter) draw(p migrate.Progress) {
	if m.bar == nil {
		total := p.Total
		if total == 0 {
			// A spinner.
			total = -1
		}
		m.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(m.out),
			progressbar.OptionSetDescription(p.Step),
			progressbar.OptionSetWidth(10),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(total < 0),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionClearOnFinish(),
		)
	}
	m.bar.Describe(m.describe(p))
	if m.first.Total > 0 {
		if p.Total > m.bar.GetMax64() {
			m.bar.ChangeMax64(p.Total)
		}
		_ = m.bar.Set64(min(p.Done, m.bar.GetMax64()))
	}
}

func (m *meter) close() {
	if m.bar != nil {
		_ = m.bar.Finish()
		m.bar = nil
	}
}
