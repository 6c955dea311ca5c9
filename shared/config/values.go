package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// This file has the parsers of single values. Each error says what to write instead.

var (
	entityPattern  = regexp.MustCompile(`^[0-9]{6,15}$`)
	networkPattern = regexp.MustCompile(`^[0-9]{5,6}$`)
	prefixPattern  = regexp.MustCompile(`^\+[1-9][0-9]{0,13}$`)
	numberPattern  = regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`)
)

// lineOf returns a parser of one line of up to most characters.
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
	text = textfile.Digits(text)
	if !entityPattern.MatchString(text) {
		return "", errors.New("not a recording entity; write 6 to 15 digits: the MCC, the MNC and a counter")
	}
	return cdr.RecordingEntity(text), nil
}

func parseNumber(text string) (cdr.Address, error) {
	text = strings.ReplaceAll(textfile.Digits(text), " ", "")
	if !numberPattern.MatchString(text) {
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
	digits := strings.ReplaceAll(textfile.Digits(text), " ", "")
	prefix := "+" + strings.TrimPrefix(digits, "+")
	if !prefixPattern.MatchString(prefix) {
		return "", errors.New("not a prefix; write it with its country code, like +9370")
	}
	return prefix, nil
}

func parseBase(text string) (IDBase, error) {
	bases := map[string]IDBase{"opaque": Opaque, "decimal": Decimal, "hex": Hex, "loose": Loose}
	if base, ok := bases[strings.ToLower(text)]; ok {
		return base, nil
	}
	return Opaque, errors.New("not a base; write opaque, hex, decimal or loose")
}

func parseLayout(text string) (longYears bool, err error) {
	switch {
	case strings.EqualFold(text, "YYYYMMDDhhmm"):
		return true, nil
	case strings.EqualFold(text, "YYMMDDhhmmss"):
		return false, nil
	}
	return false, errors.New("not a layout of twelve digits; write YYMMDDhhmmss or YYYYMMDDhhmm")
}

func parseRegion(text string) (string, error) {
	text = strings.ToUpper(text)
	if !phonenumbers.GetSupportedRegions()[text] {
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

// countUpTo returns a parser of a whole number from 1 to limit, which may be written like 20_000.
func countUpTo(limit int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(strings.ReplaceAll(textfile.Digits(text), "_", ""))
		if err != nil || n < 1 || n > limit {
			return 0, fmt.Errorf("not a whole number from 1 to %d; write one in plain digits", limit)
		}
		return n, nil
	}
}
