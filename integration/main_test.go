package integration_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

var binDir string

func TestMain(m *testing.M) {
	if role := os.Getenv(childVariable); role != "" {
		os.Exit(child(role))
	}
	var err error
	if binDir, err = os.MkdirTemp("", "tributary-bin-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	status := pgtest.Main(m)
	_ = os.RemoveAll(binDir)
	os.Exit(status)
}

// seed is TEST_SEED, by default 1.
func seed(t *testing.T) uint64 {
	t.Helper()
	n, err := strconv.ParseUint(cmp.Or(os.Getenv("TEST_SEED"), "1"), 10, 64)
	pgtest.Must(t, err)
	return n
}

// effort multiplies the length of the fault tests. It is TEST_EFFORT, by default 1.
func effort(t *testing.T) int {
	t.Helper()
	n, err := strconv.Atoi(cmp.Or(os.Getenv("TEST_EFFORT"), "1"))
	pgtest.Must(t, err)
	return n
}

// install builds the command as the README says to.
var install = sync.OnceValue(func() error {
	cmd := exec.CommandContext(context.Background(), "go", "install", "./cmd/backfill")
	cmd.Dir, cmd.Env = "..", append(os.Environ(), "GOBIN="+binDir)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
})

// process is a run of a program.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr bytes.Buffer
}

func start(t *testing.T, dir string, env []string, name string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), name, args...), t: t}
	p.Dir, p.Env, p.Stdout, p.Stderr = dir, append(os.Environ(), env...), &p.stdout, &p.stderr
	pgtest.Must(t, p.Start())
	return p
}

// backfill starts the command outside the checkout.
func backfill(t *testing.T, url string, args ...string) *process {
	t.Helper()
	pgtest.Must(t, install())
	return start(t, binDir, []string{"DATABASE_URL=" + url}, filepath.Join(binDir, "backfill"), args...)
}

// exits waits for the process to end with a status.
func (p *process) exits(status int) *process {
	p.t.Helper()
	if err := p.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		p.t.Fatal(err)
	}
	if got := p.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%v: exit status %d, want %d\n%s%s", p.Args, got, status, &p.stdout, &p.stderr)
	}
	return p
}

func (p *process) prints(phrases ...string) *process {
	p.t.Helper()
	pgtest.Contains(p.t, p.stdout.String(), phrases...)
	return p
}

func (p *process) logs(phrases ...string) *process {
	p.t.Helper()
	pgtest.Contains(p.t, p.stderr.String(), phrases...)
	return p
}

func (p *process) report() (report migrate.Report) {
	p.t.Helper()
	pgtest.Must(p.t, json.Unmarshal(p.stdout.Bytes(), &report))
	return report
}
