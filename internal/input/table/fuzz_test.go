package table_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2026-03-01T05:04:03.210+04:30", "Sun, 14 Mar 2026 2:05 PM UTC", "20260314140509", "1772341443210", "۱۴/۰۳/۲۰۲۶ ۱۴:۰۵", "3/4/2026 1:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := table.DateOrder("").Time(text, time.UTC)
		if err != nil {
			if !strings.Contains(err.Error(), "; ") {
				t.Errorf("no remedy in %q", err)
			}
			return
		}
		if want, err := time.Parse(time.RFC3339, text); err == nil && !got.Equal(want) {
			t.Errorf("%q read as %v", text, got)
		}
		// What is read without an order is not ambiguous.
		for _, order := range []table.DateOrder{"day-first", "month-first"} {
			if other, err := order.Time(text, time.UTC); err == nil && !other.Equal(got) {
				t.Errorf("%q read as %v, and %s as %v", text, got, order, other)
			}
		}
		if again, err := table.DateOrder("").Time(got.Format(time.RFC3339Nano), time.UTC); err != nil || !again.Equal(got) {
			t.Errorf("%q read as %v, then as %v, %v", text, got, again, err)
		}
	})
}
