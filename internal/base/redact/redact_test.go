package redact

import (
	"cmp"
	"testing"
)

func TestInput(t *testing.T) {
	const id = "292d84e1-9a62-4503-837c-123456789012"
	for input, want := range map[string]string{
		`{"messageId":"` + id + `","at":"2026-03-01T05:04:03.210+04:30","to":"4040"}`:   "",
		`{"to":"+93700000123","from":"(070) 000-0145"}`:                                 `{"to":"+***23","from":"(***45"}`,
		`{"to":"۰۷۰۰۰۰۰۱۲۳","from":"\u06f0\u06f7\u06f0\u06f0\u06f0\u06f0\u06f1\u06f2"}`: `{"to":"***۲۳","from":"***2"}`,
		`AWCC,93700000123,3,"id:7 done date:2603011430 Text:PIN \"1234\""`:              `AWCC,***23,3,"id:7 done date:2603011430 Text:***"`,
		`{"body":"PIN 1234","to":93700000123`:                                           `{"body":"***","to":***23`,
	} {
		if got := Input(input); got != cmp.Or(want, input) {
			t.Errorf("got  %s\nwant %s", got, cmp.Or(want, input))
		}
	}
}
