package dcb_test

import (
	"os"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }
