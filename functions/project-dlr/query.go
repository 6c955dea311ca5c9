package main

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
)

const tokenParameter = "token"

var (
	// A person may join parameters with ";", and older Jasmins add their own after a second "?".
	otherSeparator = regexp.MustCompile(`[;?]([A-Za-z_][\w.-]*=)`)
	// Kannel leaves a code that it has no value for, such as %N, as it stands.
	percentSign = regexp.MustCompile(`%(?:[0-9A-Fa-f]{2})?`)
)

// readQuery returns a callback's parameters, and apart from them the tokens that it offers. It drops nothing else.
func readQuery(raw string) (parameters url.Values, tokens []string) {
	raw = otherSeparator.ReplaceAllString(raw, "&$1")
	raw = percentSign.ReplaceAllStringFunc(raw, func(escape string) string {
		if escape == "%" {
			return "%25"
		}
		return escape
	})
	parameters = source.ParseForm(raw)
	for name, values := range parameters {
		if !strings.EqualFold(name, tokenParameter) {
			continue
		}
		delete(parameters, name)
		for _, value := range values {
			// No token has a space, so that was a plus sign.
			tokens = append(tokens, strings.ReplaceAll(value, " ", "+"))
		}
	}
	return parameters, tokens
}

// hideToken takes the token out of any parameter that repeats the callback's own URL, as Kannel's %R does.
func hideToken(parameters url.Values, token string) {
	for _, values := range parameters {
		for i, value := range values {
			values[i] = strings.ReplaceAll(value, tokenParameter+"="+token, tokenParameter+"=")
		}
	}
}
