package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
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
		key{"conflicts", func(f setting) {
			f.keys(
				key{"deliveryWins", into(&cfg.Conflicts.DeliveryWins, parseBool)},
				key{"failedPartWins", into(&cfg.Conflicts.FailedPartWins, parseBool)},
			)
		}},
		key{"unanswered", func(f setting) {
			f.keys(key{"expireAfterDays", into(&cfg.ExpireAfterDays, countUpTo(maxExpiryDays))})
		}},
		key{"files", func(f setting) {
			f.keys(key{"encoding", into(&cfg.Files.Encoding, parseAs[CodePage])}, key{"dateOrder", into(&cfg.Files.DateOrder, parseAs[DateOrder])})
		}},
		key{"issuer", func(f setting) {
			f.keys(key{"name", into(&cfg.Issuer.Name, lineOf("a name", 200))}, key{"terms", into(&cfg.Issuer.Terms, parseTerms)},
				key{"address", func(f setting) { cfg.Issuer.Address = readLines(f, "lines", 6, lineOf("a line", 100)) }})
		}},
		key{"limits", func(f setting) {
			f.keys(
				key{"eventsPerFile", into(&cfg.Limits.EventsPerFile, countUpTo(maxEventsPerFile))},
				key{"receiptsPerBatch", into(&cfg.Limits.ReceiptsPerBatch, countUpTo(maxReceiptsPerBatch))},
				key{"unapprovedRerates", into(&cfg.Limits.UnapprovedRerates, countUpTo(maxUnapprovedRerates))},
			)
		}},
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

var (
	operatorPattern = regexp.MustCompile(`^[A-Z0-9_]{1,8}$`)
	entityPattern   = regexp.MustCompile(`^[0-9]{6,15}$`)
	networkPattern  = regexp.MustCompile(`^[0-9]{5,6}$`)
	prefixPattern   = regexp.MustCompile(`^\+[1-9][0-9]{0,13}$`)
	numberPattern   = regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`)
)

func (c *Config) readOperator(code string, f setting) {
	if !operatorPattern.MatchString(code) {
		f.refuse("not an operator code; write 1 to 8 of A-Z, 0-9 and _")
		return
	}
	id := cdr.OperatorID(code)
	i := slices.IndexFunc(c.Operators, func(o Operator) bool { return o.ID == id })
	if i < 0 {
		if i = len(c.Operators); i == maxOperators {
			f.refuse("more than %d operators; remove some", maxOperators)
			return
		}
		c.Operators = append(c.Operators, Operator{ID: id, Zone: c.Zone})
	}
	operator := &c.Operators[i]
	before := len(f.problems)
	f.keys(
		key{"aliases", func(f setting) {
			operator.Aliases = readLines(f, "aliases", maxAliases, lineOf("an alias", maxAliasLength))
		}},
		key{"networks", func(f setting) { operator.Networks = readLines(f, "networks", maxAliases, parseNetwork) }},
		key{"prefixes", func(f setting) { operator.Prefixes = readLines(f, "prefixes", maxPrefixes, parsePrefix) }},
		key{"tadig", into(&operator.TADIG, parseTADIG)},
		key{"recordingEntity", into(&operator.RecordingEntity, parseEntity)},
		key{"zone", into(&operator.Zone, cdr.LoadZone)},
		key{"submissionIds", into(&operator.SubmissionIDs, parseBase)},
		key{"receiptIds", into(&operator.ReceiptIDs, parseBase)},
		key{"dateLayout", into(&operator.LongYears, parseLayout)},
		key{"states", func(f setting) { operator.States = readStates(f) }},
	)
	sameBase := operator.SubmissionIDs == operator.ReceiptIDs
	bothNumbers := operator.SubmissionIDs > Opaque && operator.ReceiptIDs > Opaque
	if len(f.problems) == before && !sameBase && !bothNumbers {
		f.refuse("the two ids cannot be compared; set both submissionIds and receiptIds to hex or decimal, or both to loose")
	}
	if len(f.problems) == before && (operator.TADIG == "" || operator.RecordingEntity == "") {
		f.refuse("not a built-in operator; give it both tadig and recordingEntity")
	}
}

func readLines(f setting, name string, most int, parse func(string) (string, error)) []string {
	items := f.items()
	if len(items) > most {
		f.refuse("more than %d %s; remove some", most, name)
		return nil
	}
	var lines []string
	for _, item := range items {
		var line string
		into(&line, parse)(item)
		lines = append(lines, line)
	}
	return lines
}

func lineOf(what string, most int) func(string) (string, error) {
	return func(text string) (string, error) {
		if utf8.RuneCountInString(text) > most || strings.ContainsFunc(text, unicode.IsControl) {
			return "", fmt.Errorf("not %s; write up to %d characters on one line", what, most)
		}
		return text, nil
	}
}

func parseTerms(text string) (string, error) {
	const most = 500
	if utf8.RuneCountInString(text) > most {
		return "", fmt.Errorf("longer than %d characters; shorten it", most)
	}
	return text, nil
}

func parseTADIG(text string) (tap.TADIG, error) { return tap.ParseTADIG(strings.ToUpper(text)) }

func parseEntity(text string) (cdr.RecordingEntity, error) {
	if text = textfile.Digits(text); !entityPattern.MatchString(text) {
		return "", errors.New("not a recording entity; write 6 to 15 digits: the MCC, the MNC and a counter")
	}
	return cdr.RecordingEntity(text), nil
}

func parseNumber(text string) (cdr.Address, error) {
	if text = strings.ReplaceAll(textfile.Digits(text), " ", ""); !numberPattern.MatchString(text) {
		return "", errors.New("not an E.164 number; write + and 7 to 15 digits")
	}
	return cdr.Address(text), nil
}

func parseNetwork(text string) (string, error) {
	digits := strings.NewReplacer(" ", "", "-", "").Replace(textfile.Digits(text))
	if !networkPattern.MatchString(digits) {
		return "", errors.New("not a network; write its MCC and MNC, like 41201")
	}
	return digits, nil
}

func parsePrefix(text string) (string, error) {
	prefix := "+" + strings.TrimPrefix(strings.ReplaceAll(textfile.Digits(text), " ", ""), "+")
	if !prefixPattern.MatchString(prefix) {
		return "", errors.New("not a prefix; write it with its country code, like +9370")
	}
	return prefix, nil
}

func parseBase(text string) (IDBase, error) {
	if base, ok := map[string]IDBase{"opaque": Opaque, "decimal": Decimal, "hex": Hex, "loose": Loose}[strings.ToLower(text)]; ok {
		return base, nil
	}
	return Opaque, errors.New("not a base; write opaque, hex, decimal or loose")
}

func parseLayout(text string) (longYears bool, err error) {
	if longYears = strings.EqualFold(text, "YYYYMMDDhhmm"); !longYears && !strings.EqualFold(text, "YYMMDDhhmmss") {
		err = errors.New("not a layout of twelve digits; write YYMMDDhhmmss or YYYYMMDDhhmm")
	}
	return longYears, err
}

func parseRegion(text string) (string, error) {
	if text = strings.ToUpper(text); !phonenumbers.GetSupportedRegions()[text] {
		return "", errors.New("not a region with a numbering plan; write a two-letter ISO 3166 code such as AF")
	}
	return text, nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, errors.New("neither true nor false; write one of them")
}

func countUpTo(limit int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(strings.ReplaceAll(textfile.Digits(text), "_", ""))
		if err != nil || n < 1 || n > limit {
			return 0, fmt.Errorf("not a whole number from 1 to %d; write one in plain digits", limit)
		}
		return n, nil
	}
}
