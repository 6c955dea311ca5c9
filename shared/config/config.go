// Package config holds a deployment's settings: its operators, its sources, its
// settlement zone and its limits. One YAML file overrides the defaults. A file
// is taken whole or refused, with the line of each problem. The functions and
// cdrctl read it at their start, and hand it to the stages.
package config

import (
	"fmt"
	"io"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// Config is a deployment's settings. It is safe for concurrent use while
// nothing changes it.
type Config struct {
	Zone          cdr.Zone    // the settlement zone
	Region        string      // where national phone numbers belong
	Sender        tap.TADIG   // our own code
	ServiceCenter cdr.Address // our gateway's number
	Live          bool        // whether TAP files are commercial (CD) or tests (TD)
	Limits        Limits
	Files         Files
	Issuer        Issuer
	Conflicts     Conflicts
	// ExpireAfterDays is how long a message may go unanswered before it is recorded as EXPIRED. With 0, none is.
	ExpireAfterDays int
	// ReceiptEvents turns on an event or two for every receipt.
	ReceiptEvents bool
	// AncillaryCSV adds CSV files to each day that has records.
	AncillaryCSV bool
	Operators    []Operator // sorted by ID
	// Sources says how each sender's data is read, by name.
	Sources map[string]*source.Source
}

// Conflicts says which receipts replace their message's version by themselves. The rest wait in quarantine for a person.
type Conflicts struct {
	// DeliveryWins has a delivery replace a failure, at the same operator or another.
	DeliveryWins bool
	// FailedPartWins has the failure of one part fail its message.
	FailedPartWins bool
}

// Issuer is who invoices are from.
type Issuer struct {
	Name    string
	Address []string
	Terms   string // how to pay
}

// Limits bounds the size of a unit of work.
type Limits struct {
	EventsPerFile    int
	ReceiptsPerBatch int
	// UnapprovedRerates is how many records a re-rate may change without a second person.
	UnapprovedRerates int
}

// Operator is a network that has a chain and a series of files.
type Operator struct {
	ID      cdr.OperatorID
	Aliases []string
	// Networks has each MCC and MNC of its own, in five or six digits.
	Networks []string
	// Prefixes start the numbers, in E.164, that are taken to be its own when input names no operator.
	Prefixes        []string
	TADIG           tap.TADIG
	RecordingEntity cdr.RecordingEntity
	Zone            cdr.Zone // of its times that have no offset

	// SubmissionIDs is the base in which the operator writes a message's id when it
	// takes the submission. ReceiptIDs is the base of the same id in its receipt.
	SubmissionIDs, ReceiptIDs IDBase
	// LongYears reads a receipt's date of twelve digits that is valid both ways
	// as YYYYMMDDhhmm, and not as YYMMDDhhmmss.
	LongYears bool
	// States maps its own words for the states of a message.
	States field.States
}

// IDBase is the base in which an operator writes its message ids.
type IDBase int

// The bases. Decimal and hex ids are compared as numbers, and opaque ids as text.
// Loose ids are compared as text without their letter case, hyphens and leading zeros.
const (
	Loose   IDBase = -1
	Opaque  IDBase = 0
	Decimal IDBase = 10
	Hex     IDBase = 16
)

// A value that starts like one of these is a placeholder. None names a country.
const (
	placeholderTADIG  = "XXX"
	placeholderEntity = "99999"
	placeholderNumber = "+999"
)

const (
	maxFileSize          = 256 << 10
	maxEventsPerFile     = 200_000
	maxReceiptsPerBatch  = 20_000
	maxUnapprovedRerates = 100_000
	maxOperators         = 100
	maxAliases           = 20
	maxPrefixes          = 1000
	maxExpiryDays        = 90
	maxAliasLength       = 64
)

// Default returns the settings that apply without a file.
func Default() *Config {
	zone, err := cdr.LoadZone("Asia/Kabul")
	if err != nil {
		panic(err) // the zones are compiled in
	}
	builtIn := func(id cdr.OperatorID, serial string, aliases ...string) Operator {
		return Operator{
			ID:              id,
			Aliases:         aliases,
			Networks:        builtInNetworks(id),
			Zone:            zone,
			TADIG:           tap.TADIG(placeholderTADIG + serial),
			RecordingEntity: cdr.RecordingEntity(placeholderEntity + serial),
		}
	}
	return &Config{
		Zone:          zone,
		Region:        "AF",
		Sender:        placeholderTADIG + "00",
		ServiceCenter: placeholderNumber + "0000000",
		Limits: Limits{
			EventsPerFile:     maxEventsPerFile,
			ReceiptsPerBatch:  maxReceiptsPerBatch,
			UnapprovedRerates: maxUnapprovedRerates,
		},
		Issuer:       Issuer{Name: "National SMS Backbone"},
		AncillaryCSV: true,
		Sources:      source.BuiltIn(),
		Operators: []Operator{
			builtIn("AWCC", "01", "AFGHAN_WIRELESS"),
			builtIn("ETS", "03", "ETISALAT"),
			builtIn("INTL_IN", "06"),
			builtIn("INTL_OUT", "07"),
			builtIn("MTN_AF", "02", "MTN"),
			builtIn("ROSHAN", "04"),
			builtIn("SALAAM", "05", "SALAM"),
		},
	}
}

func builtInNetworks(id cdr.OperatorID) []string {
	return map[cdr.OperatorID][]string{
		"AWCC": {"41201"}, "ROSHAN": {"41220"}, "MTN_AF": {"41240"}, "ETS": {"41250"}, "SALAAM": {"41280", "41288"},
	}[id]
}

// ReadFile returns the settings in the file at path, and the file's text in
// UTF-8 for a caller that keeps a copy.
func ReadFile(path string) (*Config, []byte, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	name := textfile.Name(path)
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	cfg, err := Parse(name, text)
	if err != nil {
		return nil, nil, err
	}
	return cfg, text, nil
}

// Operator finds an operator by its code or an alias, in any letter case. It
// does not allocate.
func (c *Config) Operator(codeOrAlias string) (*Operator, bool) {
	for i := range c.Operators {
		if string(c.Operators[i].ID) == codeOrAlias {
			return &c.Operators[i], true
		}
	}
	for i := range c.Operators {
		if c.Operators[i].answersTo(codeOrAlias) {
			return &c.Operators[i], true
		}
	}
	return nil, false
}

func (o *Operator) answersTo(name string) bool {
	for _, alias := range o.Aliases {
		if strings.EqualFold(alias, name) {
			return true
		}
	}
	return strings.EqualFold(string(o.ID), name)
}

// OperatorIDs returns the code of each operator.
func (c *Config) OperatorIDs() []cdr.OperatorID {
	ids := make([]cdr.OperatorID, len(c.Operators))
	for i, operator := range c.Operators {
		ids[i] = operator.ID
	}
	return ids
}
