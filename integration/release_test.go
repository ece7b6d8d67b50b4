//go:build system

package integration_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/internal/testkit/release"
)

// released is the last release, built from its own source.
type released struct {
	tree                          release.Tree
	backfillBinary, serviceBinary string
}

var buildRelease = sync.OnceValues(func() (r released, err error) {
	ctx := context.Background()
	if r.tree, err = release.Extract(ctx, filepath.Join(binDir, "release")); err != nil {
		return r, err
	}
	if r.backfillBinary, err = r.tree.Build(ctx, "cmd/backfill"); err != nil {
		return r, err
	}
	r.serviceBinary, err = r.tree.BuildAgainst(ctx, "testdata/service")
	return r, err
})

func lastRelease(t *testing.T) released {
	t.Helper()
	r, err := buildRelease()
	pgtest.Must(t, err)
	return r
}

func (r released) backfill(t *testing.T, url string, args ...string) *process {
	t.Helper()
	return start(t, binDir, []string{"DATABASE_URL=" + url}, r.backfillBinary, append(args, "--json")...)
}

func (r released) onLedger(t *testing.T, url string, args ...string) *process {
	t.Helper()
	return r.backfill(t, url, append(args, "--table", "ledger", "--lock-timeout", "500ms")...)
}

// grants gives a role what the release's docs said that it needs.
func (r released) grants(t *testing.T, role string) string {
	t.Helper()
	page, err := os.ReadFile(r.tree.Path("docs/dcb.md"))
	pgtest.Must(t, err)
	grants := strings.Join(regexp.MustCompile(`(?m)^GRANT .* TO app;`).FindAllString(string(page), -1), "")
	pgtest.Contains(t, grants, "GRANT USAGE")
	return strings.ReplaceAll(grants, "TO app;", "TO "+role+";")
}

// service is a run of testdata/service.
type service struct {
	*process
	orders io.WriteCloser

	mu    sync.Mutex
	notes map[string][]note
	ended bool
}

// note is a line of the service's output. A write that was refused has no position.
type note struct {
	Kind     string
	IDs      []uuid.UUID
	Position dcb.Position
}

var serviceWriters = []string{"facade", "decision", "transaction", "repeat", "old SQL"}

func (r released) startService(t *testing.T, url, legacyURL string) *service {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), r.serviceBinary, fmt.Sprint(seed(t))), t: t}
	p.Env, p.Stderr = append(os.Environ(), "DATABASE_URL="+url, "LEGACY_URL="+legacyURL), &p.stderr
	orders, err := p.StdinPipe()
	pgtest.Must(t, err)
	output, err := p.StdoutPipe()
	pgtest.Must(t, err)
	pgtest.Must(t, p.Start())

	s := &service{process: p, orders: orders, notes: map[string][]note{}}
	var listener sync.WaitGroup
	listener.Go(func() { s.listen(output) })
	t.Cleanup(func() {
		listener.Wait()
		if _ = p.Wait(); p.stderr.Len() > 0 {
			t.Errorf("the release's service failed: %s", &p.stderr)
		}
	})
	return s
}

func (s *service) listen(output io.Reader) {
	for lines := json.NewDecoder(output); !s.ended; {
		var n note
		err := lines.Decode(&n)
		s.mu.Lock()
		s.notes[n.Kind], s.ended = append(s.notes[n.Kind], n), err != nil
		s.mu.Unlock()
	}
}

// mustBeWell stops the test if the service has ended, or anything else has failed.
func (s *service) mustBeWell() {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended || s.t.Failed() {
		s.t.Fatalf("cannot go on; the release's service has ended: %t", s.ended)
	}
}

// noted returns the notes of a kind so far.
func (s *service) noted(kind string) []note {
	s.t.Helper()
	s.mustBeWell()
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.notes[kind])
}

func (s *service) accepted(kind string) int {
	s.t.Helper()
	return len(slices.DeleteFunc(s.noted(kind), func(n note) bool { return n.Position == 0 }))
}

// order returns when the service has carried it out.
func (s *service) order(what string) {
	s.t.Helper()
	before := len(s.noted(what))
	_, err := fmt.Fprintln(s.orders, what)
	pgtest.Must(s.t, err)
	pgtest.Await(s.t, "the service to "+what, func() bool { return len(s.noted(what)) > before })
}

// progresses waits until each writer and the subscriber have succeeded some more.
func (s *service) progresses() {
	s.t.Helper()
	before := map[string]int{"delivery": s.accepted("delivery")}
	for _, kind := range serviceWriters {
		before[kind] = s.accepted(kind)
	}
	for kind, n := range before {
		pgtest.Await(s.t, "the service's "+kind, func() bool { return s.accepted(kind) >= n+5*effort(s.t) })
	}
}
