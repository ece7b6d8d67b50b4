package pgserver

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	embedded "github.com/fergusstrange/embedded-postgres/v2"
)

// Tests in several packages run at once, each with pools of its own.
const maxConnections = "300"

func fromBinaries(ctx context.Context, fsync Durability) (*Server, error) {
	// Built from the module, because the library would otherwise download it.
	supervisor, err := exec.CommandContext(ctx, "go", "tool", "-n", "embedded-postgres").Output()
	if err != nil {
		return nil, fmt.Errorf("build the server's supervisor (run this inside the checkout): %w", err)
	}
	config := embedded.DefaultConfig().Port(0).Password(rand.Text()).Logger(io.Discard).
		Supervisor(strings.TrimSpace(string(supervisor))).
		StartParameters(map[string]string{"max_connections": maxConnections, "fsync": string(fsync)})

	origin := "an embedded server from downloaded binaries"
	if dir, major := Installed(ctx); dir != "" {
		version := embedded.PostgresVersion(strconv.Itoa(major) + ".0.0")
		config = config.Provider(embedded.LocalProvider(dir)).Version(version)
		origin = "an embedded server from " + dir
	} else if wanted := os.Getenv(versionVariable); wanted != "" {
		return nil, fmt.Errorf("%s is %q, but no such server is installed; give %d or later, and install it",
			versionVariable, wanted, oldestMajor)
	}
	if os.Geteuid() == 0 {
		account, err := Unprivileged()
		if err != nil {
			return nil, err
		}
		config = config.RunAs(account)
	}

	server := embedded.NewDatabase(config)
	// The server must outlive an interrupt, so that its user can still clean up.
	if err := server.StartContext(context.WithoutCancel(ctx)); err != nil {
		return nil, err
	}
	return &Server{URL: server.ConnectionURL(), origin: origin, stop: server.Close}, nil
}

var installPatterns = []string{
	"/usr/lib/postgresql/*/bin/postgres",
	"/usr/pgsql-*/bin/postgres",
	"/opt/homebrew/opt/postgresql*/bin/postgres",
	"/usr/local/opt/postgresql*/bin/postgres",
	"/Applications/Postgres.app/Contents/Versions/*/bin/postgres",
}

var majorVersion = regexp.MustCompile(`\(PostgreSQL\) (\d+)\.`)

const versionVariable = "TEST_POSTGRES_VERSION"

// Installed returns the root and major version of the newest supported installation, or "".
// If TEST_POSTGRES_VERSION names a major version, no other will do.
func Installed(ctx context.Context) (dir string, major int) {
	wanted := os.Getenv(versionVariable)
	var binaries []string
	if path, err := exec.LookPath("postgres"); err == nil {
		binaries = append(binaries, path)
	}
	for _, pattern := range installPatterns {
		paths, _ := filepath.Glob(pattern)
		binaries = append(binaries, paths...)
	}
	for _, binary := range binaries {
		binary, err := filepath.EvalSymlinks(binary)
		if err != nil {
			continue
		}
		banner, _ := exec.CommandContext(ctx, binary, "--version").Output()
		match := majorVersion.FindSubmatch(banner)
		if match == nil || wanted != "" && wanted != string(match[1]) {
			continue
		}
		if n, _ := strconv.Atoi(string(match[1])); n >= oldestMajor && n > major {
			dir, major = filepath.Dir(filepath.Dir(binary)), n
		}
	}
	return dir, major
}

// Unprivileged returns an account under which root can run a server.
func Unprivileged() (embedded.User, error) {
	for _, name := range []string{"postgres", "nobody"} {
		account, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
		gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
		if uidErr == nil && gidErr == nil {
			return embedded.User{UID: uint32(uid), GID: uint32(gid)}, nil
		}
	}
	return embedded.User{}, errors.New(
		`PostgreSQL does not run as root, and there is no account "postgres" or "nobody"; create one`)
}
