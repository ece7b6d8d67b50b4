package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// backfill times the command, with its checks and verification, against a bare copy of the table.
func (b *bench) backfill(ctx context.Context) {
	if b.err != nil || !b.wanted.MatchString("Backfill") {
		return
	}
	var (
		ratios       []float64
		clones, runs []time.Duration
		resident     int64
	)
	for range min(*rounds, 3) {
		b.exec(ctx, `CREATE TABLE clone (LIKE plain INCLUDING ALL); CHECKPOINT`)
		start := time.Now()
		b.exec(ctx, `INSERT INTO clone SELECT * FROM plain`)
		clone := time.Since(start)
		b.exec(ctx, `DROP TABLE clone; CHECKPOINT`)

		run, bytes := b.command(ctx, "run", "--table", "plain", "--schema", "timed")
		b.exec(ctx, `DROP SCHEMA timed CASCADE`)
		ratios = append(ratios, run.Seconds()/clone.Seconds())
		clones, runs, resident = append(clones, clone), append(runs, run), max(resident, bytes)
	}
	if b.err == nil {
		fmt.Printf("\nbackfill run: %.1f s, against %.1f s for INSERT … SELECT into a clone: "+
			"%.2f times as long, in %d MB\n",
			quantile(runs, 0.5).Seconds(), quantile(clones, 0.5).Seconds(), quantile(ratios, 0.5), resident/1e6)
	}
}

// command builds and runs backfill, and returns its time and its peak memory in bytes.
func (b *bench) command(ctx context.Context, args ...string) (time.Duration, int64) {
	dir, err := os.MkdirTemp("", "tributary-bench-")
	if !b.check(err) {
		return 0, 0
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "backfill")
	build := exec.CommandContext(ctx, "go", "build", "-o", binary, "./cmd/backfill")
	cmd := exec.CommandContext(ctx, binary, args...)
	cmd.Env = append(os.Environ(), "DATABASE_URL="+b.pool.Config().ConnString())
	var start time.Time
	for _, step := range []*exec.Cmd{build, cmd} {
		start = time.Now()
		if out, err := step.CombinedOutput(); err != nil {
			b.check(fmt.Errorf("%v: %w\n%s", step.Args, err, out))
			return 0, 0
		}
	}
	took, peak := time.Since(start), cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	return took, peak
}
