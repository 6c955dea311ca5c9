// Package e2e tests the built programs, as their users run them.
package e2e

import (
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

func TestMain(m *testing.M) { Main(m) }
