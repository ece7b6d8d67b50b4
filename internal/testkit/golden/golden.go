// Package golden compares generated SQL with a file, so that a change to it shows in review.
package golden

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Check compares statements with testdata/NAME.golden. If UPDATE_GOLDEN is set, it writes that file instead.
func Check(t *testing.T, name string, statements ...string) {
	t.Helper()
	path, got := filepath.Join("testdata", name+".golden"), strings.Join(statements, "\n\n")+"\n"
	if os.Getenv("UPDATE_GOLDEN") != "" {
		if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(filepath.Clean(path))
	if err != nil {
		t.Fatalf("%v; write it with UPDATE_GOLDEN=1", err)
	}
	if diff := cmp.Diff(strings.Split(string(want), "\n"), strings.Split(got, "\n")); diff != "" {
		t.Errorf("%s differs (-want +got); if that is meant, run with UPDATE_GOLDEN=1:\n%s", path, diff)
	}
}
