package dcb_test

import (
	"errors"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// FuzzTypesAndTags checks that any text is either refused as invalid, or stored, found and returned as it is.
func FuzzTypesAndTags(f *testing.F) {
	seeds := []string{"a", "NULL", `\"`, "{a,b}", " ", "stream:", "stream:s", "\x00", "\xc3", "'$1'", "\u2028"}
	for _, seed := range seeds {
		f.Add(seed, seed)
	}
	_, log := logtest.New(f)
	f.Fuzz(func(t *testing.T, eventType, tag string) {
		position, err := log.Append(t.Context(), logtest.Events(eventType, tag))
		if errors.Is(err, dcb.ErrInvalid) {
			return
		}
		pgtest.Must(t, err)
		found := pgtest.Collect(t,
			log.Read(t.Context(), dcb.Query{{Types: []string{eventType}, Tags: []string{tag}}}, dcb.After(position-1)))
		pgtest.Equal(t, len(found), 1)
		pgtest.Equal(t, append(found[0].Tags, found[0].Type), []string{tag, eventType})
	})
}
