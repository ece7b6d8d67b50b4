package dcb

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// cancelGrace is how long a cancelled caller waits for the outcome of a request that is already sent.
const cancelGrace = 500 * time.Millisecond

// errOutOfTime stands for the gate timeout, until it is known what to blame.
var errOutOfTime = errors.New("out of time")

// submit queues a request and waits for its verdict. lost is why an earlier attempt had none, or nil.
func (s *shared) submit(ctx context.Context, r *request, lost error) (verdict, error) {
	t := &ticket{request: r, caller: ctx, settled: make(chan struct{}), lost: lost, alone: r.troublesome}
	if s.queue.join(t) {
		go s.commitAll()
	}
	defer s.queue.leave(t)

	timeout := time.AfterFunc(s.gateTimeout, func() { s.queue.withdraw(t, errOutOfTime) })
	defer timeout.Stop()

	select {
	case <-t.settled:
		return s.result(t)
	case <-ctx.Done():
	}
	s.queue.withdraw(t, ctx.Err())
	select {
	case <-t.settled:
		return s.result(t)
	case <-time.After(cancelGrace):
		return verdict{}, s.outcomeUnknown(r, ctx.Err())
	}
}

func (s *shared) result(t *ticket) (verdict, error) {
	err := t.err
	if err == nil {
		return s.judged(t.request, t.verdict)
	}
	if errors.Is(err, errOutOfTime) {
		err = s.timedOut()
		if outage := s.queue.currentOutage(); outage != nil {
			err = fmt.Errorf("append: the database could not be reached in %v; check the server and the network: %w",
				s.gateTimeout, outage)
		}
	}
	switch {
	case t.lost == nil:
		return verdict{}, err
	case errors.Is(err, t.caller.Err()):
		return verdict{}, s.outcomeUnknown(t.request, fmt.Errorf("%w; then: %w", t.lost, err))
	}
	// The later failure stays text, or the error would also match those that promise "nothing written".
	return verdict{}, s.outcomeUnknown(t.request, fmt.Errorf("%w; then: %s", t.lost, err.Error()))
}

func (s *shared) timedOut() error {
	return fmt.Errorf("%w: no turn came in %v; retry, and look for a transaction that holds %s, "+
		"or a pool with no free connection", ErrGateTimeout, s.gateTimeout, s.schema.Qualify("gate"))
}
