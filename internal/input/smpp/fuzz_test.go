package smpp

import (
	"fmt"
	"testing"
	"time"
)

func FuzzParseDate(f *testing.F) {
	for _, seed := range []string{"2603051030", "260305103045", "202603051030", "20260305103045", "260305103045018+", "260305103045900-"} {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, text string, longYears bool) {
		at, ok := ParseDate(text, time.UTC, longYears)
		if !ok {
			return
		}
		_, offset := at.Zone()
		absolute := fmt.Sprintf("%s%d%02d", at.Format("060102150405"), at.Nanosecond()/1e8, max(offset, -offset)/900)
		switch text {
		case at.Format("0601021504"), at.Format("060102150405"), at.Format("200601021504"), at.Format("20060102150405"), absolute + "+", absolute + "-":
		default:
			t.Errorf("%q read as %v", text, at)
		}
	})
}
