//go:build system

package integration_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/testkit/pgserver"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// daemon is a server on loopback that a test may kill. It keeps its files in a folder of its own.
type daemon struct {
	t    *testing.T
	dir  string
	port int
	// account is nil unless the test runs as root, which these servers refuse.
	account *syscall.Credential
	running *exec.Cmd
	exited  chan struct{}
}

func newDaemon(t *testing.T) *daemon {
	t.Helper()
	// Not t.TempDir, whose parent another account cannot enter.
	dir, err := os.MkdirTemp("", "tributary-daemon-")
	pgtest.Must(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	pgtest.Must(t, err)
	d := &daemon{t: t, dir: dir, port: listener.Addr().(*net.TCPAddr).Port}
	pgtest.Must(t, listener.Close())
	if os.Geteuid() == 0 {
		user, err := pgserver.Unprivileged()
		pgtest.Must(t, err)
		d.account = &syscall.Credential{Uid: user.UID, Gid: user.GID}
		pgtest.Must(t, os.Chown(dir, int(user.UID), int(user.GID)))
	}
	t.Cleanup(func() {
		d.signal(syscall.SIGQUIT)
		pgtest.Must(t, os.RemoveAll(dir))
	})
	return d
}

func (d *daemon) url() string {
	return fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", d.port)
}

func (d *daemon) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), program, args...)
	cmd.Dir, cmd.SysProcAttr = d.dir, &syscall.SysProcAttr{Credential: d.account}
	return cmd
}

// serve starts the program, again if it exits, until it takes connections.
func (d *daemon) serve(program string, args ...string) {
	d.t.Helper()
	pgtest.Await(d.t, program+" to start", func() bool {
		select {
		case <-d.exited:
			d.running = nil
		default:
		}
		if d.running == nil {
			cmd, exited := d.command(program, args...), make(chan struct{})
			pgtest.Must(d.t, cmd.Start())
			go func() {
				_ = cmd.Wait()
				close(exited)
			}()
			d.running, d.exited = cmd, exited
		}
		conn, err := pgx.Connect(d.t.Context(), d.url())
		return err == nil && conn.Close(d.t.Context()) == nil
	})
}

func (d *daemon) signal(signal syscall.Signal) {
	if d.running != nil {
		_ = d.running.Process.Signal(signal)
		<-d.exited
	}
}

// cluster is a PostgreSQL server from the installed binaries.
type cluster struct{ *daemon }

func (c cluster) binary(name string) string {
	c.t.Helper()
	dir, _ := pgserver.Installed(context.Background())
	if dir == "" {
		c.t.Fatal("these tests start servers of their own; install PostgreSQL 15 or later")
	}
	return filepath.Join(dir, "bin", name)
}

func (c cluster) tool(name string, args ...string) {
	c.t.Helper()
	if out, err := c.command(c.binary(name), args...).CombinedOutput(); err != nil {
		c.t.Fatalf("%s: %v\n%s", name, err, out)
	}
}

func newCluster(t *testing.T) cluster {
	t.Helper()
	c := cluster{newDaemon(t)}
	c.tool("initdb", "--pgdata=data", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C",
		"--no-sync")
	c.start()
	return c
}

func (c cluster) newStandby() cluster {
	c.t.Helper()
	standby := cluster{newDaemon(c.t)}
	standby.tool("pg_basebackup", "--pgdata=data", "--dbname="+c.url(), "--write-recovery-conf", "--checkpoint=fast",
		"--no-sync")
	standby.start()
	return standby
}

// Without synchronous commits, killing the server loses what it had acknowledged; so appends must ask for them.
func (c cluster) start() {
	c.t.Helper()
	c.serve(c.binary("postgres"), "-D", "data", "-p", fmt.Sprint(c.port), "-h", "127.0.0.1", "-k", "",
		"-c", "fsync=off", "-c", "synchronous_commit=off")
}

// kill ends the server and all its processes with no warning.
func (c cluster) kill() {
	c.t.Helper()
	conn, err := pgx.Connect(c.t.Context(), c.url())
	pgtest.Must(c.t, err)
	defer conn.Close(c.t.Context())
	var pids []int
	pgtest.Must(c.t, conn.QueryRow(c.t.Context(), `SELECT array_agg(pid) FROM pg_stat_activity`).Scan(&pids))
	// Stopped first, so that it cannot reap a child and free its process id.
	_ = c.running.Process.Signal(syscall.SIGSTOP)
	for _, pid := range pids {
		_ = syscall.Kill(pid, syscall.SIGKILL)
	}
	c.signal(syscall.SIGKILL)
}

func newPgBouncer(t *testing.T, server cluster) *daemon {
	t.Helper()
	d := newDaemon(t)
	pgtest.Must(t, os.WriteFile(filepath.Join(d.dir, "pgbouncer.ini"), fmt.Appendf(nil, `
[databases]
postgres = host=127.0.0.1 port=%d user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
`, server.port, d.port), 0o644))
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program = "/usr/sbin/pgbouncer"
	}
	d.serve(program, "pgbouncer.ini")
	return d
}
