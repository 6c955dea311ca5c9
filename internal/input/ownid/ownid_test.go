package ownid_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
)

const whole = "292d84e1-9a62-4503-837c-1c4bce4e6aab"

var digits = strings.ReplaceAll(whole, "-", "")

func wantID(t *testing.T, text, want string) {
	t.Helper()
	id, err := ownid.Parse([]byte(text))
	if err != nil || uuid.UUID(id).String() != want {
		t.Errorf("%q stands for %s, %v; want %s", text, uuid.UUID(id), err, want)
	}
}

func wantRefused(t *testing.T, why string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		_, err := ownid.Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("%q: error %v, want %q", text, err, why)
		}
	}
}

// Stored records depend on these. They were computed with Python's uuid.uuid5. Never change them.
func TestTheRuleIsFrozen(t *testing.T) {
	for want, spellings := range map[string][]string{
		"28bdadf4-9e70-569b-8673-4a47677d95fb": {"104523", " 104523\r\n", "۱۰۴۵۲۳", "١٠٤٥٢٣", "\ufeff\u200f104523\u00a0\u200b"},
		"9f59ded3-4f14-57bb-9db3-e532245c2032": {"0104523"},
		"a14d47d9-3a12-5c0f-ad08-b774e8311005": {"SM01"},
		"535e2d77-b7f5-591f-be0d-218c4346246d": {"sm01"},
		"a6228bf9-37e6-50d5-ba23-f954f2692395": {"portal:104523"},
		"15393c01-c3a3-5cea-92c0-d81dd3033d5e": {"caf\u00e9", "cafe\u0301"},
		"11264d79-fce9-53e8-9456-92f3f5ac65b7": {"بانک-12", "بانک-۱۲"},
		"a951e979-30db-57ad-a67f-1d0bc4fa75a9": {"a b"},
		"7eaf0aff-eb3d-5723-9990-884bebf09f88": {strings.Repeat("x", 128)},
		whole:                                  {whole, strings.ToUpper(whole), digits, "{" + whole + "}", "urn:uuid:" + whole, " " + whole + " ", "۲" + whole[1:]},
		uuid.Nil.String():                      {uuid.Nil.String()},
	} {
		for _, text := range spellings {
			wantID(t, text, want)
		}
	}
}

var ordinary = []string{
	"0", "7", "1e5", "1E234567", "292d84e1", "-104523", "10.4", "+93700000001", "O'Brien", "Example Bank", "می\u200cروم",
	"01ARZ3NDEKTSV4RRFFQ69G5FAV", "SM" + digits, "AC" + digits, "msg_" + digits, digits + "-p2", "507f1f77bcf86cd799439011",
	"da39a3ee5e6b4b0d3255bfef95601890afd80709", digits + digits, strings.Repeat("1", 31), strings.Repeat("ک", 128),
	"msg-2026-12-14-0001", "20261214-0001", "20261214-1031-0001", "2026-000000000001", "1101c1-c9d03d-f001",
	"93700000001-20261214103100-0000001", "<20261214.1031@example.com>", "1765699260.000000",
	"sms_" + whole, "m-" + whole, "portal:" + whole, "SM" + whole, "بانک:" + whole, "20261214-" + whole,
	whole + "-2", whole + ":1", whole + "_part2", whole + "@example.com", "portal:" + digits,
}

func TestOrdinaryIDsAreTaken(t *testing.T) {
	for _, text := range ordinary {
		id, own, err := ownid.Read(text)
		if err != nil || own != text || uuid.UUID(id).Version() != 5 {
			t.Errorf("%q stands for %s as %q, %v", text, uuid.UUID(id), own, err)
		}
	}
}

func TestDamagedUUIDsAreRefused(t *testing.T) {
	const why = "seems damaged"
	for _, good := range []string{whole, strings.ToUpper(whole), digits, "11111111-2222-4333-8444-555555555555"} {
		for i := range len(good) {
			before, after := good[:i], good[i+1:]
			wantRefused(t, why, before+after)
			for _, slip := range []string{"O", "_", "ک"} {
				wantRefused(t, why, before+slip+after, before+slip+good[i:])
			}
			wantRefused(t, why, before+"0"+good[i:])
		}
		for _, stray := range []string{"{", "}", `"`, "'", "(", ",", ";", "-", "0", "x", "”"} {
			wantRefused(t, why, stray+good, good+stray)
		}
		wantRefused(t, why, `"`+good+`"`, "["+good+"]", "{{"+good+"}}", `="`+good+`"`, "urn:uuid:"+good[1:])
	}
	for kept := len("292d84e1-9a62"); kept < len(whole); kept++ {
		wantRefused(t, why, whole[:kept], whole[:kept]+"…")
	}
	for kept := len("837c-1c4bce4e6aab"); kept < len(whole); kept++ {
		wantRefused(t, why, whole[len(whole)-kept:])
	}
	wantRefused(t, why,
		"292d84e1-9a62-837c-1c4bce4e6aab", "292d84e1-9a62-1c4bce4e6aab", "292d84e1-9a62-4503-4503-837c-1c4bce4e6aab",
		whole+"-0000", whole+"abc", "292d84e1-"+whole, whole+whole, "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx", "{"+digits+"}",
		strings.ReplaceAll(whole, "-", " "), strings.ReplaceAll(whole, "-", "–"), "292d84e1-9a624503-837c1c4b-ce4e6aab")
}

func TestOtherMistakesAreRefused(t *testing.T) {
	wantRefused(t, "not an id", "", " \t", "\u200f")
	wantRefused(t, "over 128 characters", strings.Repeat("x", 129), strings.Repeat("x", 1<<20))
	wantRefused(t, "control characters", "a\x00b", "a\tb", "a\nb", "a\u202eb", "a\u200bb", "caf\xe9", "caf\ufffd")
	wantRefused(t, "placeholder", "-", "--", "?", "????", "N/A", "null", "NULL", "None", "NaN", "#REF!", `\N`, "%F", "{id}", "${id}", "{{ message_id }}")
	wantRefused(t, "spreadsheet", "1.04523E+15", "1,04523E+15", "1.04523e15", "1E+15", "۱٫۰۴E+۱۵", "104523.0", "104,523", "'104523", `="104523"`)
}

func TestAUUIDCostsNoAllocation(t *testing.T) {
	text := []byte(whole)
	allocations := testing.AllocsPerRun(10, func() { _, _ = ownid.Parse(text) })
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range append([]string{whole, whole[1:], "{" + whole, "1.0E+15", "cafe\u0301 ۱", "\xff"}, ordinary...) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		id, own, err := ownid.Read(text)
		parsed, parseErr := ownid.Parse([]byte(text))
		if parsed != id || (err == nil) != (parseErr == nil) {
			t.Fatalf("Read gives %x, %v; Parse gives %x, %v", id, err, parsed, parseErr)
		}
		if err != nil {
			return
		}
		// Whatever is shown of an id must name it again.
		want := uuid.UUID(id).String()
		wantID(t, want, want)
		if own != "" {
			wantID(t, own, want)
		}
		if !utf8.ValidString(own) || utf8.RuneCountInString(own) > ownid.MaxLength || strings.ContainsAny(own, "\x00\t\r\n") {
			t.Errorf("%q is shown as %q", text, own)
		}
	})
}
