//go:build !cgo

package keys_test

import (
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func TestWithoutCgoTheHSMSaysWhy(t *testing.T) {
	expect.Error(t, errOf(keys.OpenHSM(keys.HSMConfig{Module: "module.so", TokenLabel: "cdr", PIN: "1234"})), "CGO_ENABLED=1")
}
