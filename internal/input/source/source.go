// Package source says how one sender's data is read, and turns it into the JSON
// that intake reads. Files, followed logs and HTTP callbacks all go through it.
//
// What it gives for a source holds no message text. It also judges a file, with
// or without a source: whether it is recognised, and whether it has a column
// that would make a wrong bill if it were ignored.
package source

import (
	"golang.org/x/text/encoding"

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
// A nil Source reads our own field names.
//
// Columns, constants and the space of ids are applied when the data is read.
// States and the zone are applied by intake, which finds the source by [field.Source].
// So a mistake in those two is mended in the config file, and the input resubmitted.
type Source struct {
	Name string
	// Like is the gateway that wrote the data, if it is a known one.
	Like Gateway
	// Items is the path to the list in a JSON document.
	Items []string
	// Columns gives the field of each of the sender's columns, or [Ignore]. A nested member is named by its path, with dots.
	Columns map[string]field.Field
	// Constants are the values of fields that an item lacks.
	Constants map[field.Field]string
	// IDSpace is put before each message id and event id that is not a UUID, with a colon.
	IDSpace string
	// Reply is the body with which a callback is answered.
	Reply string
	// States come before the operator's own, and before the usual ones.
	States field.States
	// Zone is that of the sender's times that have no offset. If it is nil, they are
	// in the settlement zone for a known gateway, and otherwise in the operator's zone.
	Zone *cdr.Zone
}

// Ignore takes the place of a field for a column that is passed over in silence.
const Ignore field.Field = -1

// New returns a source with a gateway's settings, or with none if like is empty.
func New(name string, like Gateway) *Source {
	s := &Source{Name: name, Like: like, Columns: map[string]field.Field{}, Constants: map[field.Field]string{}, States: field.States{}}
	if like == Jasmin {
		s.Reply = "ACK/Jasmin"
		s.States = field.States{"ESMEROK": field.Interim, "ESME*": cdr.Rejected}
	}
	return s
}

// BuiltIn returns the sources that need no setting, by name.
func BuiltIn() map[string]*Source {
	return map[string]*Source{string(Kannel): New(string(Kannel), Kannel), string(Jasmin): New(string(Jasmin), Jasmin)}
}

// Options are what a command says of the files that it reads.
type Options struct {
	// CodePage, if set, is that of text that is not UTF-8.
	CodePage encoding.Encoding
	// Ignored are columns to pass over in silence.
	Ignored []string
	// Submissions is set if the items are submissions. A Kannel line or a CloudEvent says for itself.
	Submissions bool
}

// Item is one receipt or submission.
type Item struct {
	Sheet string // of a workbook that has several
	Line  int64
	// Text is the JSON for intake or, with a Flaw, what can be kept of the input. It is the caller's to keep.
	Text       []byte
	Submission bool
	// Flaw says why the input could not be read. It never quotes the input.
	Flaw error
}
