// Package source says how one sender's data is read, and turns it into the JSON
// that intake reads. Files, followed logs and HTTP callbacks all go through it.
package source

import (
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Gateway is a program whose output is read without settings.
type Gateway string

// The gateways. Each is also the name of a built-in source.
const (
	Kannel Gateway = "kannel"
	Jasmin Gateway = "jasmin"
)

// Source says how one sender's data is read. It is safe for concurrent use while nothing changes it.
//
// Columns, constants and the space of ids are applied when the data is read.
// States and the zone are applied by intake, which finds the source by [field.Source].
// So a mistake in those two is mended in the config file, and the input resubmitted.
type Source struct {
	Name string
	// Like is the gateway that wrote the data, if it is a known one.
	Like Gateway
	// States come before the operator's own, and before the usual ones.
	States field.States
	// Zone is that of the sender's times that have no offset. If it is nil, they are in the operator's zone.
	Zone *cdr.Zone
}
