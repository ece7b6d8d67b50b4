// Backfill moves a PostgreSQL table of aggregate streams onto a DCB log. Run "backfill --help" for more.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
)

const (
	exitDone    = 0
	exitFailed  = 1
	exitUsage   = 2
	exitRefused = 3
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	a := &app{stdout: os.Stdout, stderr: os.Stderr}
	if isTerminal(os.Stdin) && isTerminal(os.Stdout) && isTerminal(os.Stderr) {
		a.answers = bufio.NewReader(os.Stdin)
	}
	os.Exit(a.run(ctx, os.Args[1:]))
}

func (a *app) run(ctx context.Context, args []string) int {
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err != nil && !a.started:
		err = fmt.Errorf("%w: %w; see %s --help", migrate.ErrUsage, err, cmd.CommandPath())
		// Parsing may have stopped short of the flag.
		a.json = a.json || slices.Contains(args, "--json")
	case err != nil && ctx.Err() != nil:
		err = errors.New("interrupted; what was committed is kept, and the same command resumes")
	}
	if printErr := a.print(err); err == nil && printErr != nil {
		err = fmt.Errorf("write the result: %w", printErr)
	}
	if err != nil {
		fmt.Fprintln(a.stderr, "backfill:", printable(withoutPasswords(a.brief(err))))
	}
	return exitStatus(err)
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, migrate.ErrUsage), errors.Is(err, dcb.ErrInvalid):
		return exitUsage
	case errors.Is(err, migrate.ErrRefused), errors.Is(err, migrate.ErrDiffers):
		return exitRefused
	}
	return exitFailed
}
