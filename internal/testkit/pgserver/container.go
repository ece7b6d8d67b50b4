package pgserver

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/network"
	"github.com/moby/moby/client"
	"github.com/testcontainers/testcontainers-go"
	tclog "github.com/testcontainers/testcontainers-go/log"
	"github.com/testcontainers/testcontainers-go/wait"
)

const (
	defaultImage = "postgres:18-alpine"
	port         = "5432/tcp"
	loopback     = "127.0.0.1"
)

func fromContainer(ctx context.Context, fsync Durability) (server *Server, err error) {
	// testcontainers panics where it finds no Docker.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("cannot find Docker: %v", cause)
		}
	}()
	tclog.SetDefault(log.New(io.Discard, "", 0))
	// The port is published on loopback alone. Inside a container, testcontainers would dial the gateway.
	if err := os.Setenv("TESTCONTAINERS_HOST_OVERRIDE", loopback); err != nil {
		return nil, err
	}
	image := cmp.Or(os.Getenv("TEST_POSTGRES_IMAGE"), defaultImage)
	if err := ensureImage(ctx, image); err != nil {
		return nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	password := rand.Text()
	started, err := testcontainers.Run(ctx, image,
		testcontainers.WithEnv(map[string]string{"POSTGRES_PASSWORD": password}),
		testcontainers.WithCmd("postgres", "-c", "max_connections="+maxConnections, "-c", "fsync="+string(fsync)),
		testcontainers.WithExposedPorts(port),
		testcontainers.WithHostConfigModifier(func(host *container.HostConfig) {
			host.ShmSize = 512 << 20
			host.PortBindings = network.PortMap{network.MustParsePort(port): {{HostIP: netip.MustParseAddr(loopback)}}}
		}),
		// Over TCP, because the official image first runs a set-up server on its socket alone.
		testcontainers.WithWaitStrategy(
			wait.ForExec([]string{"pg_isready", "--host=127.0.0.1"}),
			wait.ForMappedPort(port)))
	stop := func() error { return testcontainers.TerminateContainer(started, testcontainers.StopTimeout(0)) }
	if err != nil {
		return nil, errors.Join(err, stop())
	}
	address, err := started.PortEndpoint(ctx, port, "")
	if err != nil {
		return nil, errors.Join(err, stop())
	}
	return &Server{
		URL:    fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=disable", password, address),
		origin: "a container of " + image,
		stop:   stop,
	}, nil
}

// ensureImage tries one pull. testcontainers would keep trying for minutes on a machine that is offline.
func ensureImage(ctx context.Context, image string) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	docker, err := testcontainers.NewDockerClientWithOpts(ctx)
	if err != nil {
		return err
	}
	defer docker.Close()
	if _, err := docker.ImageInspect(ctx, image); err == nil {
		return nil
	}
	pull, err := docker.ImagePull(ctx, image, client.ImagePullOptions{})
	if err == nil {
		err = pull.Wait(ctx)
	}
	if err != nil {
		return fmt.Errorf("cannot pull %s: %w", image, err)
	}
	return nil
}
