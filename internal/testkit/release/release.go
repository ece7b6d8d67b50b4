// Package release builds programs from the last release's own source, which it takes from git's history.
//
// The file "commit" names that release, for these tests and for make api. Change it after each release.
package release

import (
	"archive/zip"
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

//go:embed commit
var commit string

// Tree is a directory that holds the release's source.
type Tree string

// Extract writes the release into a new directory. The working directory must be inside a clone.
func Extract(ctx context.Context, dir string) (Tree, error) {
	// From anywhere else, git would archive only that part of the tree.
	top, err := run(ctx, "", "git", "rev-parse", "--show-toplevel")
	if err != nil {
		return "", fmt.Errorf("the last release comes from git's history, so run this in a clone: %w", err)
	}
	archive, err := run(ctx, string(bytes.TrimSpace(top)), "git", "archive", "--format=zip", strings.TrimSpace(commit))
	if err != nil {
		return "", fmt.Errorf("this clone lacks the last release; run git fetch --unshallow: %w", err)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return "", err
	}
	return Tree(dir), os.CopyFS(dir, files)
}

// Path gives the place of one of the release's files.
func (t Tree) Path(name string) string { return filepath.Join(string(t), filepath.FromSlash(name)) }

// Build compiles one of the release's commands, such as "cmd/backfill", and returns the binary's path.
func (t Tree) Build(ctx context.Context, command string) (string, error) {
	binary := t.Path("bin/" + filepath.Base(command))
	_, err := run(ctx, string(t), "go", "build", "-buildvcs=false", "-o", binary, "./"+command)
	return binary, err
}

// BuildAgainst compiles the program in a directory against the release, and returns the binary's path.
func (t Tree) BuildAgainst(ctx context.Context, source string) (string, error) {
	command := "programs/" + filepath.Base(source)
	if err := os.CopyFS(t.Path(command), os.DirFS(source)); err != nil {
		return "", err
	}
	return t.Build(ctx, command)
}

func run(ctx context.Context, dir, name string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOWORK=off"), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return out, nil
}
