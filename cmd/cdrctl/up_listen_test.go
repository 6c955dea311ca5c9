package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// The flags are only parsed: a test must not listen beyond loopback.
func TestOnlyAnAddressBeyondLoopbackIsWarnedOf(t *testing.T) {
	for flags, want := range map[string]int{
		"":                                  0,
		"--listen 8080 --nats-listen :4222": 0,
		"--listen 0.0.0.0:8080":             1,
		"--listen [::]:8080 --nats-listen 192.0.2.1:4222": 2,
	} {
		var fixed fixedAddresses
		command := new(cobra.Command)
		fixed.addTo(command)
		if err := command.ParseFlags(strings.Fields(flags)); err != nil {
			t.Fatal(err)
		}
		warnings := strings.Join(fixed.warnings(), "\n")
		if strings.Count(warnings, "tokens and phone numbers travel in clear") != want {
			t.Errorf("%q warns: %s", flags, warnings)
		}
	}
}
