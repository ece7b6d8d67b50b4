package dcb

import (
	"fmt"
	"time"

	"github.com/tributary/tributary/internal/schema"
)

// suitCitus keeps the store at READ COMMITTED, which is all that a distributed log takes. It does so for every log
// in a database with Citus, because one may be distributed while it is open.
func (s *shared) suitCitus(state schema.State) error {
	if state.Distributed && s.replicated() {
		return fmt.Errorf("%w: schema %q is distributed by Citus, and is read only through the coordinator; "+
			"leave out WithReplica", ErrInvalid, s.schema)
	}
	if state.HasCitus {
		// A gauge of its own, whose next measurement is never due.
		s.locks = &lockGauge{down: true, measured: time.Now().AddDate(200, 0, 0)}
	}
	return nil
}
