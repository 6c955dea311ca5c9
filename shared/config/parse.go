package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Parse returns the defaults, overridden by the YAML in text. Its error lists
// what is wrong, a line each, under the file's name.
func Parse(name string, text []byte) (*Config, error) {
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("%s: larger than %d KiB, the limit for a config file; check the path", name, maxFileSize>>10)
	}
	root, err := parseDocument(name, text)
	if err != nil {
		return nil, err
	}
	cfg := Default()
	var operators setting
	root.keys(
		key{"settlementZone", into(&cfg.Zone, cdr.LoadZone)},
		key{"region", into(&cfg.Region, parseRegion)},
		key{"sender", into(&cfg.Sender, parseTADIG)},
		key{"serviceCenter", into(&cfg.ServiceCenter, parseNumber)},
		key{"live", into(&cfg.Live, parseBool)},
		key{"receiptEvents", into(&cfg.ReceiptEvents, parseBool)},
		key{"ancillaryCsv", into(&cfg.AncillaryCSV, parseBool)},
		key{"conflicts", cfg.Conflicts.read},
		key{"unanswered", func(f setting) {
			f.keys(key{"expireAfterDays", into(&cfg.ExpireAfterDays, countUpTo(maxExpiryDays))})
		}},
		key{"files", cfg.Files.read},
		key{"issuer", cfg.Issuer.read},
		key{"limits", cfg.Limits.read},
		key{"sources", func(f setting) { f.entries(cfg.readSource) }},
		key{"operators", func(f setting) { operators = f }},
	)
	// Operators come last, wherever they stand: they inherit the zone.
	for i := range cfg.Operators {
		cfg.Operators[i].Zone = cfg.Zone
	}
	operators.entries(cfg.readOperator)
	slices.SortFunc(cfg.Operators, func(a, b Operator) int { return cmp.Compare(a.ID, b.ID) })

	if root.err() == nil {
		cfg.checkUnique(root.document)
		cfg.checkLive(root.document)
	}
	if err := root.err(); err != nil {
		return nil, err
	}
	return cfg, nil
}

func (c *Conflicts) read(f setting) {
	f.keys(
		key{"deliveryWins", into(&c.DeliveryWins, parseBool)},
		key{"failedPartWins", into(&c.FailedPartWins, parseBool)},
	)
}

func (files *Files) read(f setting) {
	f.keys(
		key{"encoding", into(&files.Encoding, parseAs[CodePage])},
		key{"dateOrder", into(&files.DateOrder, parseAs[DateOrder])},
	)
}

func (i *Issuer) read(f setting) {
	f.keys(
		key{"name", into(&i.Name, lineOf("a name", 200))},
		key{"terms", into(&i.Terms, parseTerms)},
		key{"address", func(f setting) { i.Address = readList(f, "lines", 6, lineOf("a line", 100)) }},
	)
}

func (l *Limits) read(f setting) {
	f.keys(
		key{"eventsPerFile", into(&l.EventsPerFile, countUpTo(maxEventsPerFile))},
		key{"receiptsPerBatch", into(&l.ReceiptsPerBatch, countUpTo(maxReceiptsPerBatch))},
		key{"unapprovedRerates", into(&l.UnapprovedRerates, countUpTo(maxUnapprovedRerates))},
	)
}

var operatorPattern = regexp.MustCompile(`^[A-Z0-9_]{1,8}$`)

// readOperator changes the built-in operator with that code, or adds a new one.
func (c *Config) readOperator(code string, f setting) {
	if !operatorPattern.MatchString(code) {
		f.refuse("not an operator code; write 1 to 8 of A-Z, 0-9 and _")
		return
	}
	id := cdr.OperatorID(code)
	i := slices.IndexFunc(c.Operators, func(o Operator) bool { return o.ID == id })
	if i < 0 {
		i = len(c.Operators)
		if i == maxOperators {
			f.refuse("more than %d operators; remove some", maxOperators)
			return
		}
		c.Operators = append(c.Operators, Operator{ID: id, Zone: c.Zone})
	}
	operator := &c.Operators[i]
	problemsBefore := len(f.problems)
	f.keys(
		key{"aliases", func(f setting) {
			operator.Aliases = readList(f, "aliases", maxAliases, lineOf("an alias", maxAliasLength))
		}},
		key{"networks", func(f setting) { operator.Networks = readList(f, "networks", maxAliases, parseNetwork) }},
		key{"prefixes", func(f setting) { operator.Prefixes = readList(f, "prefixes", maxPrefixes, parsePrefix) }},
		key{"tadig", into(&operator.TADIG, parseTADIG)},
		key{"recordingEntity", into(&operator.RecordingEntity, parseEntity)},
		key{"zone", into(&operator.Zone, cdr.LoadZone)},
		key{"submissionIds", into(&operator.SubmissionIDs, parseBase)},
		key{"receiptIds", into(&operator.ReceiptIDs, parseBase)},
		key{"dateLayout", into(&operator.LongYears, parseLayout)},
		key{"states", func(f setting) { operator.States = readStates(f) }},
	)
	if len(f.problems) > problemsBefore {
		return // a value that was refused would only cause a second complaint below
	}
	sameBase := operator.SubmissionIDs == operator.ReceiptIDs
	bothNumbers := operator.SubmissionIDs > Opaque && operator.ReceiptIDs > Opaque
	switch {
	case !sameBase && !bothNumbers:
		f.refuse("the two ids cannot be compared; set both submissionIds and receiptIds to hex or decimal, or both to loose")
	case operator.TADIG == "" || operator.RecordingEntity == "":
		f.refuse("not a built-in operator; give it both tadig and recordingEntity")
	}
}

// readList reads a list of up to most values. The name says what they are, for the error.
func readList(f setting, name string, most int, parse func(string) (string, error)) []string {
	items := f.items()
	if len(items) > most {
		f.refuse("more than %d %s; remove some", most, name)
		return nil
	}
	var values []string
	for _, item := range items {
		var value string
		into(&value, parse)(item)
		values = append(values, value)
	}
	return values
}
