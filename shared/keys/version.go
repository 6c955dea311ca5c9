package keys

import (
	"regexp"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	firstVersion = 1
	// versionDigits gives each version one spelling, which fits an int.
	versionDigits = `[1-9]\d{0,8}`
)

var versionSuffix = regexp.MustCompile(`-v(` + versionDigits + `)$`)

// Next returns the name of the key that succeeds id: …-v2 for …-v1. A name
// without a version counts as the first.
func Next(id cdr.KeyID) cdr.KeyID { return withVersion(id, versionOf(id)+1) }

// SameRole reports whether two names are equal but for their versions.
func SameRole(a, b cdr.KeyID) bool { return roleOf(a) == roleOf(b) }

// roleOf returns a key's name without its version, such as cdr-rollup-signer.
func roleOf(id cdr.KeyID) string { return versionSuffix.ReplaceAllString(string(id), "") }

func versionOf(id cdr.KeyID) int {
	parts := versionSuffix.FindStringSubmatch(string(id))
	if parts == nil {
		return firstVersion
	}
	version, _ := strconv.Atoi(parts[1]) // the pattern admits only what fits
	return version
}

func withVersion(id cdr.KeyID, version int) cdr.KeyID {
	return cdr.KeyID(roleOf(id) + "-v" + strconv.Itoa(version))
}
