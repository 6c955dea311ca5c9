package seal_test

import (
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }
